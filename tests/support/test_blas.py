import pytest

from jaxnlse._support import blas


def test_the_threads_come_back_after_the_last_caller_even_if_it_fails():
    get, set_to = blas._controls()
    before = get()
    set_to(2)
    several = get()
    with pytest.raises(ZeroDivisionError), blas.one_blas_thread():
        with blas.one_blas_thread():
            assert get() == 1
        _ = 1 / (get() - 1)
    assert get() == several
    set_to(before)
