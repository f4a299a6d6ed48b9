import numpy as np
import pytest

import polar_gym as pg
from helpers import BEST_SC
from polar_gym.channel.models import Bec
from polar_gym.codes.constructions.estimates import sampled_errors
from polar_gym.codes.constructions.fixed import row_weights


def assert_ordered(order):
    """Turning a digit of an index to 1 always gives a better bit."""
    n, rank = len(order), np.argsort(order)
    assert sorted(order) == list(range(n))
    for digit in range(n.bit_length() - 1):
        assert (rank[np.arange(n) | 1 << digit] >= rank).all()


# The learned sequence is for list decoders, which gain from breaking SC's partial order.
FOR_SC = [name for name in pg.CONSTRUCTIONS if name != "learned-sequence"]


@pytest.mark.parametrize("method", FOR_SC)
@pytest.mark.parametrize("ebn0_db", [-10, 2, 20])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_orders_hold_at_extreme_noise(method, ebn0_db, channel):
    options = {"monte-carlo": {"frames": 2000}, "tal-vardy": {"fidelity": 32}}.get(method, {})
    assert_ordered(
        pg.reliability_order(method, 256, 128, ebn0_db=ebn0_db, channel=channel, **options)
    )


@pytest.mark.parametrize("method", [name for name in FOR_SC if name != "5g"])
@pytest.mark.parametrize("ebn0_db", [-10, 20])
def test_orders_hold_at_the_length_limit(method, ebn0_db):
    options = {"monte-carlo": {"frames": 100}, "tal-vardy": {"fidelity": 8}}.get(method, {})
    order = pg.reliability_order(method, 65536, 32768, ebn0_db=ebn0_db, **options)
    assert_ordered(order)
    # Estimates that had saturated would fall back on the index, and rank these the other way.
    assert np.argsort(order)[0x7FFF] > np.argsort(order)[0x8000]


@pytest.mark.parametrize("method", ["tal-vardy", "gaussian", "bhattacharyya", "monte-carlo"])
def test_short_code_is_the_papers(method):
    assert pg.construct(method, 16, 8, ebn0_db=0).info_set == BEST_SC


def test_sampled_error_rates_are_the_exact_ones_on_the_bec():
    erasures = np.array([0.4])
    for _ in range(4):
        erasures = np.column_stack([2 * erasures - erasures**2, erasures**2]).ravel()
    errors = sampled_errors(16, Bec(0.4), 20_000, np.random.default_rng(0))
    assert errors / 20_000 == pytest.approx(erasures / 2, abs=0.006)


@pytest.mark.parametrize("sigma", [0.668, 0.750])
def test_tal_vardy_gives_the_5g_set_where_aff3cts_tables_do(sigma):
    code = pg.construct("tal-vardy", 128, 64, esn0_db=-10 * np.log10(2 * sigma**2))
    assert code == pg.construct("5g", 128, 64)


def test_reed_muller_and_rm_polar_keep_heavy_rows():
    assert row_weights(128)[list(pg.construct("reed-muller", 128, 64).info_set)].min() == 16
    assert row_weights(128)[list(pg.construct("rm-polar", 128, 50, 2).info_set)].min() == 16


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("5g", 2048, 8), "ends at 1,024"),
        (("gaussian", 16, 8), "noise level is missing"),
        (("best", 16, 8), "use one of tal-vardy"),
        (("beta", 16, 17), "k is 17"),
        (("gaussian", 16, 8, float("nan")), "ebn0_db is nan"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(pg.InputError, match=message):
        pg.construct(*arguments)


def test_an_order_needs_k_only_where_it_matters():
    assert pg.reliability_order("5G", 8).tolist() == [0, 1, 2, 4, 3, 5, 6, 7]
    by_symbol, by_bit = ({"esn0_db": 1}, {"k": 16, "ebn0_db": 1 + 10 * np.log10(4)})
    assert np.array_equal(*(pg.reliability_order("gaussian", 64, **x) for x in (by_symbol, by_bit)))
    for method in ("gaussian", "rm-polar"):
        with pytest.raises(pg.InputError, match="give k"):
            pg.reliability_order(method, 64, ebn0_db=1)
