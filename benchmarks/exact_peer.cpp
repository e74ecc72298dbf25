// GeographicLib's exact transverse Mercator over arrays, for benchmarks/exact.py.
#include <GeographicLib/TransverseMercatorExact.hpp>

static const GeographicLib::TransverseMercatorExact grs80(6378137, 1 / 298.257222101, 1);

extern "C" void run(int inverse, long count, const double *in, double *out) {
  for (long i = 0; i < count; ++i) {
    double a = in[i], b = in[count + i];
    double &first = out[i], &second = out[count + i];
    double &scale = out[2 * count + i], &convergence = out[3 * count + i];
    if (inverse)
      grs80.Reverse(0, a, b, second, first, convergence, scale);
    else
      grs80.Forward(0, b, a, first, second, convergence, scale);
  }
}
