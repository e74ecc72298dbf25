"""Reference values at 30 digits, from the defining equations and with no series."""

import mpmath as mp
import numpy as np

mp.mp.dps = 30
GRS80 = ("6378137", "298.257222101")
BESSEL = ("6377397.155", "299.1528128")
KRASOVSKY = ("6378245", "298.3")
CLARKE = ("6378249.145", "293.4663")


class Conformal:
    """A projection as an analytic function of w = ψ + iλ, giving northing + i·easting."""

    def __init__(self, axes, lon_0, x_0=0, y_0=0):
        self.a, f = mp.mpf(axes[0]), 1 / mp.mpf(axes[1])
        self.e2 = f * (2 - f)
        self.e, self.lon_0, self.origin = mp.sqrt(self.e2), mp.mpf(lon_0), mp.mpc(y_0, x_0)

    def psi(self, phi):
        return mp.asinh(mp.tan(phi)) - self.e * mp.atanh(self.e * mp.sin(phi))

    def parallel(self, phi):
        return self.a * mp.cos(phi) / mp.sqrt(1 - self.e2 * mp.sin(phi) ** 2)

    def slope(self, w):
        return mp.diff(self.plane, w)

    def at(self, lon, lat):
        """x, y, scale and convergence."""
        phi = mp.radians(mp.mpf(float(lat)))
        w = mp.mpc(self.psi(phi), mp.radians(mp.mpf(float(lon)) - self.lon_0))
        z, slope = self.plane(w) + self.origin, self.slope(w)
        return z.imag, z.real, abs(slope) / self.parallel(phi), -mp.degrees(mp.arg(slope))

    def table(self, lon, lat):
        return np.array([self.at(*point) for point in zip(lon, lat, strict=True)], float).T

    def gauss_sphere(self, lat_0):
        phi = mp.radians(mp.mpf(lat_0))
        self.alpha = mp.sqrt(1 + self.e2 * mp.cos(phi) ** 4 / (1 - self.e2))
        self.u_0 = mp.asin(mp.sin(phi) / self.alpha)
        self.shift = mp.asinh(mp.tan(self.u_0)) - self.alpha * self.psi(phi)
        self.radius = self.a * mp.sqrt(1 - self.e2) / (1 - self.e2 * mp.sin(phi) ** 2)

    def seen_from(self, w, u):
        """The unit sphere's stereographic image about latitude u on the central meridian."""
        t = mp.tanh((self.alpha * w + self.shift) / 2)
        return (t - mp.tan(u / 2)) / (1 + t * mp.tan(u / 2))


class GaussKruger(Conformal):
    """The meridian arc, continued to a complex latitude."""

    def __init__(self, axes, lon_0=0, k_0=1, x_0=0, y_0=0):
        super().__init__(axes, lon_0, x_0, y_0)
        self.k_0 = mp.mpf(k_0)

    def latitude(self, w):
        return mp.findroot(lambda phi: self.psi(phi) - w, mp.atan(mp.sinh(w)), solver="newton")

    def plane(self, w):
        arc = mp.quad(
            lambda t: (1 - self.e2 * mp.sin(t) ** 2) ** -1.5,
            [0, self.latitude(w)],
            method="gauss-legendre",
        )
        return self.k_0 * self.a * (1 - self.e2) * arc

    def slope(self, w):
        return self.k_0 * self.parallel(self.latitude(w))


class Stereographic(Conformal):
    def __init__(self, axes, lon_0, lat_0, k_0, x_0, y_0):
        super().__init__(axes, lon_0, x_0, y_0)
        self.gauss_sphere(lat_0)
        self.k_0 = mp.mpf(k_0)

    def plane(self, w):
        return 2 * self.k_0 * self.radius * self.seen_from(w, self.u_0)


class Krovak(Conformal):
    """A conic is a power of the stereographic image about its pole."""

    def __init__(self):
        super().__init__(BESSEL, 24 + mp.mpf(50) / 60)
        self.gauss_sphere("49.5")

    def plane(self, w):
        pole = mp.radians(59 + mp.mpf(42) / 60 + mp.mpf("42.69689") / 3600)
        cone = mp.radians(mp.mpf("11.5"))
        image = -self.seen_from(w, pole) / mp.tan(cone / 2)
        return -mp.mpf("0.9999") * self.radius * mp.tan(cone) * image ** mp.cos(cone)


PROJECTIONS = {
    2180: GaussKruger(GRS80, 19, "0.9993", 500_000, -5_300_000),
    5514: Krovak(),
    3844: Stereographic(KRASOVSKY, 25, 46, "0.99975", 500_000, 500_000),
}
COUNTRIES = {
    2180: (14.1, 49.0, 24.2, 54.9),
    5514: (12.0, 47.7, 22.6, 51.1),
    3844: (20.2, 43.6, 29.8, 48.3),
}


def scatter(box, count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(box[0], box[2], count), rng.uniform(box[1], box[3], count)


def ground_distance(lon, lat, other_lon, other_lat):
    """In metres, between points that nearly coincide."""
    turn = np.asarray(lon) - other_lon
    turn = turn - 360 * np.rint(turn / 360)
    return 111_700 * np.hypot(turn * np.cos(np.radians(lat)), np.asarray(lat) - other_lat)


def errors(projection, exact, lon, lat):
    """The worst forward and inverse error on the ground, and in scale and convergence (″)."""
    x, y, scale, convergence = exact.table(lon, lat)
    our_x, our_y = projection.forward(lon, lat)
    factors = projection.factors(lon, lat)
    return (
        (np.hypot(our_x - x, our_y - y) / scale).max(),
        ground_distance(*projection.inverse(x, y), lon, lat).max(),
        np.abs(factors.scale - scale).max(),
        np.abs(factors.convergence - convergence).max() * 3600,
    )


def ring_area(exact, ring, guess, nodes=8):
    """∮ F(φ) dλ along straight plane edges. ``guess`` is a rough inverse that starts Newton's method."""
    e = exact.e
    t, weights = np.polynomial.legendre.leggauss(nodes)
    t = [mp.findroot(lambda x: mp.legendre(nodes, x), root) for root in t]
    weights = [2 * (1 - x * x) / (nodes * mp.legendre(nodes - 1, x)) ** 2 for x in t]
    points, total = [mp.mpc(y, x) - exact.origin for x, y in ring], 0
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        for node, weight in zip(t, weights, strict=True):
            z = start + (end - start) * (node + 1) / 2
            lon, lat = guess(float((z + exact.origin).imag), float((z + exact.origin).real))
            w = mp.mpc(exact.psi(mp.radians(lat)), mp.radians(lon - exact.lon_0))
            slope = exact.slope(w)
            w -= (exact.plane(w) - z) / slope
            s = mp.sin(
                mp.findroot(
                    lambda phi, w=w: exact.psi(phi) - w.real, mp.radians(lat), solver="newton"
                )
            )
            zone = (
                exact.a**2 * (1 - exact.e2) / 2 * (s / (1 - exact.e2 * s * s) + mp.atanh(e * s) / e)
            )
            total += weight / 2 * zone * ((end - start) / exact.slope(w)).imag
    return float(abs(total))


class Lambert(Conformal):
    def __init__(self, axes, lon_0, lat_0, lat_1, lat_2, x_0=0, y_0=0):
        super().__init__(axes, lon_0, x_0, y_0)
        self.phi_0, one, two = (mp.radians(mp.mpf(lat)) for lat in (lat_0, lat_1, lat_2))
        self.n = mp.log(self.parallel(one) / self.parallel(two)) / (self.psi(two) - self.psi(one))
        self.size = self.parallel(one) / self.n * mp.exp(self.n * self.psi(one))

    def plane(self, w):
        return self.size * (mp.exp(-self.n * self.psi(self.phi_0)) - mp.exp(-self.n * w))


class Mercator(Conformal):
    def plane(self, w):
        return self.a * w


class ObliqueMercator(Stereographic):
    def plane(self, w):
        return 2 * self.k_0 * self.radius * mp.atanh(self.seen_from(w, self.u_0))
