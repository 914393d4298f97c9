"""Grids and regions that could give a wrong mean in silence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.api.test_area_mean import close, field, plain, shares
from tests.support import assert_survives_storage, no_compute
from xattrib import area_mean

shapely = pytest.importorskip("shapely")
geopandas = pytest.importorskip("geopandas")
regionmask = pytest.importorskip("regionmask")
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # in regionmask

GLOBE = field(np.arange(-87.5, 90, 5), np.arange(2.5, 360, 5))
EUROPE = GLOBE.sel(lat=slice(35, 70), lon=slice(0, 40))
LAND = GLOBE[0].drop_vars("time").drop_attrs().rename("land") % 1
TWO = regionmask.Regions([shapely.box(0, 0, 40, 30), shapely.box(40, 0, 90, 60)])


@pytest.mark.parametrize("dim", ["lat", "lon"])
@pytest.mark.parametrize("shift", [1e-12, 3e-6, 4e-4, 0.005, 0.05])
def test_centres_that_nearly_repeat_are_refused(dim, shift):
    other = GLOBE.assign_coords({dim: GLOBE[dim] + shift * (abs(GLOBE[dim]) < 40)})
    with pytest.raises(ValueError, match=f"'{dim}' has values that nearly repeat"):
        area_mean(xr.concat([GLOBE, other], "run", join="outer"))
    mended = other.assign_coords({dim: GLOBE[dim].values})
    close(area_mean(xr.concat([GLOBE, mended], "run", join="outer"))[1], plain(GLOBE))


@pytest.mark.parametrize("lat", [[10, 10.25, 50, 50.25], np.r_[0:0.2:0.01, 30:30.2:0.01]])
def test_fine_patches_far_apart_are_no_repeats(lat):
    close(area_mean(field(np.array(lat))), plain(field(np.array(lat))), 1e-9)


def test_a_join_of_both_conventions_of_longitude_warns():
    signed = GLOBE.assign_coords(lon=(GLOBE.lon + 180) % 360 - 180)
    with pytest.warns(UserWarning, match="'lon' has 36 longitudes twice"):
        area_mean(xr.concat([GLOBE, signed], "run", join="outer"))


def tripolar(rlat, rlon):
    """Regular up to 65 N, and beyond it bipolar coordinates on the stereographic plane."""
    y, x = np.meshgrid(rlat, rlon, indexing="ij")
    outer = np.exp(1j * np.radians(x))
    ray = (1 + outer) / (1 - outer)  # the poles go to 0 and infinity
    ray = abs(ray) * np.exp(1j * np.angle(ray) * (90 - y) / 25)
    inner = (ray - 1) / (ray + 1)
    lat = 90 - 2 * np.degrees(np.arctan(abs(inner) * np.tan(np.radians(12.5))))
    return np.where(y > 65, lat, y), np.where(y > 65, np.degrees(np.angle(inner)), x)


@pytest.mark.parametrize("are_counts", [False, True])
def test_a_tripolar_grid_takes_its_areas_from_its_true_coordinates(are_counts):
    rlat, rlon, dims = np.arange(0.5, 90), np.arange(0.5, 360), ("rlat", "rlon")
    lat, lon = tripolar(rlat, rlon)
    axes = {"rlat": np.arange(90) * 2, "rlon": range(360)} if are_counts else {}
    coords = {"rlat": rlat, "rlon": rlon, "lat": (dims, lat), "lon": (dims, lon)} | axes
    sine = xr.DataArray(np.sin(np.radians(lat)), coords, dims)
    close(area_mean(sine), 1 / 2, 1e-3)
    close(area_mean(1 - sine, {"lat": (70, 90)}), (1 - np.sin(np.radians(70))) / 2, 0.01)


def test_a_grid_that_folds_back_is_refused():
    lat, lon = np.meshgrid([0.0, 1, 2, 3, 2, 1], [0.0, 1, 2], indexing="ij")
    with pytest.raises(ValueError, match="fold, jump"):
        shares({"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}, ("j", "i"))


@pytest.mark.parametrize(
    "longitudes", [(170, -170), (350, 10), (170, 180, -180, -170), (170, 179.9, -179.9, -170)]
)
def test_a_polygon_that_jumps_across_a_seam_warns(longitudes):
    ring = [(x, -10) for x in longitudes] + [(x, 10) for x in longitudes[::-1]]
    with pytest.warns(UserWarning, match="long way round"):
        area_mean(GLOBE, shapely.Polygon(ring))


def test_the_advice_on_long_edges_works():
    close(
        area_mean(GLOBE, shapely.box(170, -10, 190, 10)),
        plain(GLOBE, (abs(GLOBE.lat) < 10) & (abs(GLOBE.lon - 180) < 10)),
    )
    close(
        area_mean(GLOBE, shapely.box(-170, -10, 170, 10).segmentize(90)),
        plain(GLOBE, (abs(GLOBE.lat) < 10) & (abs(GLOBE.lon - 180) > 10)),
    )


@pytest.mark.parametrize("ends", [(-180, 180), (0, 360), (-179.5, 179.5)])
@pytest.mark.parametrize("north", [-60, 90])
def test_bands_and_caps_around_the_globe_are_ordinary(ends, north):
    coast = [(x, north) for x in np.linspace(*ends, 50)]
    cap = shapely.Polygon([*coast, (ends[1], -90), (ends[0], -90)])
    for region in (shapely.box(ends[0], -90, ends[1], north), cap):
        close(area_mean(GLOBE, region), plain(GLOBE, GLOBE.lat < north))


def test_the_reference_regions_are_ordinary():
    assert area_mean(GLOBE, regionmask.defined_regions.giorgi).notnull().all()


@pytest.mark.parametrize(
    ("crs", "west"),
    [
        (3035, 0),
        (4807, 0),  # grads from Paris
        ("+proj=longlat +datum=WGS84 +pm=jakarta", 0),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=39 +o_lon_p=0 +lon_0=18 +datum=WGS84", 0),
        (3832, 165),  # the Pacific
    ],
)
def test_a_known_system_is_converted(crs, west):
    frame = shapely.box(west, 30, west + 30, 60) - shapely.box(west + 20, 40, west + 25, 50)
    region = geopandas.GeoSeries([frame], crs=4326).to_crs(crs)
    close(area_mean(GLOBE, region)[:, 0], area_mean(GLOBE, frame))


@pytest.mark.parametrize(("crs", "sign"), [(3995, 1), (3031, -1)])
def test_a_projected_disc_around_a_pole_holds_the_pole(crs, sign):
    disc = geopandas.GeoSeries([shapely.Point(0, 0).buffer(2.2e6)], crs=crs)  # to about 70 degrees
    close(area_mean(GLOBE, disc)[:, 0], plain(GLOBE, sign * GLOBE.lat > 70))


@pytest.mark.parametrize("bounds", [(4e5, 5e6, 6e5, 6e6), (400, 10, 500, 60), (0, 0, 700, 80)])
def test_a_polygon_in_unknown_units_is_refused(bounds):
    for region in (shapely.box(*bounds), geopandas.GeoSeries([shapely.box(*bounds)])):
        with pytest.raises(ValueError, match=r"no longitudes and latitudes.*crs="):
            area_mean(GLOBE, region)


def test_a_region_mostly_beyond_the_grid_warns_with_its_share():
    share = 0.4 * (1 - np.sin(np.radians(35)) / np.sin(np.radians(40)))
    lat, lon = (each.variable for each in xr.broadcast(EUROPE.lat, EUROPE.lon))
    curved = EUROPE.assign_coords(latitude=lat, longitude=lon).drop_vars(["lat", "lon"])
    for region in ({"lat": (0, 40), "lon": (0, 100)}, shapely.box(0, 0, 100, 40)):
        with pytest.warns(UserWarning, match=f"covers only {share:.0%} of"):
            close(area_mean(EUROPE, region), plain(EUROPE, EUROPE.lat < 40))
        with pytest.warns(UserWarning, match="covers only [45]% of"):
            area_mean(curved, region)
    with pytest.warns(UserWarning, match="covers only 20% of"):
        area_mean(EUROPE, {"lon": (320, 10)})
    shapes = [shapely.box(5, 40, 30, 60), shapely.box(30, 40, 70, 60)]
    with pytest.warns(UserWarning, match=r"1 of the regions \(Asia: 25%\)"):
        area_mean(EUROPE, regionmask.Regions(shapes, names=["Europe", "Asia"]))


@pytest.mark.parametrize("bounds", [(-10, 35, 40, 72), (2.4, 37.4, 2.6, 37.6), (3, 38, 12, 47)])
def test_a_region_mostly_on_the_grid_is_ordinary(bounds):
    box = {"lon": bounds[::2], "lat": bounds[1::2]}
    close(area_mean(EUROPE, box), area_mean(EUROPE, shapely.box(*bounds)))


@pytest.mark.parametrize("role", ["region", "weights"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbers_of_regions_are_never_weights(role, first):
    listed = TWO.mask(GLOBE).pipe(lambda mask: mask.copy(data=mask.values + first))
    listed.attrs["flag_values"] = [first, first + 1]
    bare = listed.drop_attrs(deep=False).assign_attrs(standard_name="region")
    for mask in (listed, bare, bare.rename(None), bare.fillna(first).astype(int), listed.chunk()):
        with pytest.raises(ValueError, match=r"numbers of regions.*mask == \d"):
            area_mean(GLOBE, **{role: mask})
    with no_compute():
        lazy = area_mean(GLOBE, **{role: bare.chunk()})
    with pytest.raises(ValueError, match="numbers of regions"):
        lazy.compute()
    close(area_mean(GLOBE, bare == first), area_mean(GLOBE, TWO)[:, 0])


@pytest.mark.parametrize("land", [LAND, LAND.round(), (100 * LAND).round().assign_attrs(units="%")])
def test_one_region_times_a_land_fraction_works(land):
    numbers = TWO.mask(GLOBE)
    expected = GLOBE.weighted((numbers == 1) * land * np.cos(np.radians(GLOBE.lat)))
    for picked in (numbers == 1, TWO.mask_3D(GLOBE).sel(region=1)):
        mask = (picked * land).assign_attrs(numbers.attrs | land.attrs)
        for each in (mask, mask.chunk()):
            close(area_mean(GLOBE, each), expected.mean(["lat", "lon"]))


def test_whole_numbers_may_be_true_weights():
    people = (1e5 * LAND).astype(int).rename("population")
    inside = TWO.mask(GLOBE) == 1
    for weights in (
        people,
        people // 20000,
        (inside * people).assign_attrs(standard_name="region"),
    ):
        close(area_mean(GLOBE, weights=weights), GLOBE.weighted(weights).mean(["lat", "lon"]))


def test_a_multiindex_gives_labels_that_can_be_stored(tmp_path):
    index = pd.MultiIndex.from_tuples([("A", 1), ("A", 2)], names=["country", "time"])
    result = area_mean(GLOBE, geopandas.GeoDataFrame(geometry=TWO.polygons, index=index))
    close(result, area_mean(GLOBE, TWO))
    assert result.region.values.tolist() == ["A, 1", "A, 2"]
    assert result.country.values.tolist() == ["A", "A"]
    assert result.time.equals(GLOBE.time)
    assert_survives_storage(result.to_dataset(), tmp_path)
