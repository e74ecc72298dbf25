"""Which loops LLVM vectorised on this machine: ``python -m benchmarks.vectorised``."""

import inspect
import os
import re
import tempfile


def main():
    # Imported here, because Numba reads its cache folder on import and cannot show cached code.
    import gkext
    from benchmarks.harness import header, row
    from gkext.measure import area, local_planes, small_rings
    from gkext.projections import krovak, krueger_series, lambert, mercator, stereographic
    from gkext.survey import exact

    for country, code in (("PL", 2180), ("CZ", 5513), ("RO", 3844)):
        data = gkext.datasets.parcels(country, 20).geodesy
        data.area("geodesic")
        data.area()
        data.length("geodesic")
        data.segments().geodesy.reduce_lines()
        data.to_crs(code)
    for grid in map(gkext.get_projection, (2154, 3395)):
        grid.inverse(*grid.forward(3.0, 47.0))
        grid.factors(3.0, 47.0)
    kernels = [
        *(krueger_series.forward, krueger_series.inverse, krueger_series.factors),
        *(
            getattr(module, job)
            for module in (krovak, stereographic, lambert, mercator)
            for job in ("_forward", "_inverse", "_factors")
        ),
        *(
            krovak._inverse_with_scale,
            small_rings._stencil,
            small_rings._mean_weight,
            area._fill_vectors,
            local_planes._cartesian,
            exact._turn,
        ),
    ]
    header("Kernel", "Loops", "Vectorised", "Lanes")
    for kernel in kernels:
        source = inspect.getsource(kernel.function)
        code = kernel.compiled.inspect_llvm(kernel.compiled.signatures[0])
        for helper in (krovak._fill_inverse, krovak._turn_to_pole):
            if f"{helper.__name__}(" in source:
                source += inspect.getsource(helper)
        lanes = max(map(int, re.findall(r"<(\d+) x double>", code)), default=1)
        name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"
        row(
            name,
            source.count(" in lanes("),
            len(re.findall(r"^vector\.body[\w.]*:", code, re.MULTILINE)),
            lanes,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        os.environ["GKEXT_COMPILE"] = "now"
        main()
