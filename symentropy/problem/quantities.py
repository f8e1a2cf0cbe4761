"""The quantities of stochastic thermodynamics, each as a functional of the path over a window."""

from __future__ import annotations

from typing import Literal, TypeAlias

from symentropy.problem.functional import Functional, Window

Kind: TypeAlias = Literal["total", "excess", "path"]


def heat(window: Window) -> Functional:
    """Q = ∫A∘dY, the heat that the particle gives to the bath."""
    return Functional(window, force=1, description="the heat", symbol="Q", remark="heat")


def work(window: Window) -> Functional:
    """W = ∫∂U/∂t dt, with the jumps of U."""
    return Functional(window, power=1, jumps=1, description="the work", symbol="W", remark="work")


def path_entropy(window: Window) -> Functional:
    """The heat, plus ln f(t₁, Y₁) − ln f(t₂, Y₂), which is what Seifert calls the total entropy production."""
    return _entropy(window, "the path entropy (kind='path')", "path entropy", force=1)


def total_entropy(window: Window) -> Functional:
    """ln [f(t₁, Y₁) T(Y₁ → Y₂) / f(t₂, Y₂) T(Y₂ → Y₁)], which is the paper's Δs (section 2.1).

    It sees only the two ends of a path, so it is the path entropy only under detailed balance.
    """
    return _entropy(window, "the entropy produced", "", transition_ratio=1)


def excess_entropy(window: Window) -> Functional:
    """ln g(t₁, Y₁) − ln g(t₂, Y₂), where g = f/f∞: the nonadiabatic, or Hatano–Sasa, entropy production."""
    return _entropy(window, "the entropy produced", "excess entropy", log_stationary=-1)


def _entropy(
    window: Window, description: str, remark: str, force: int = 0, transition_ratio: int = 0, log_stationary: int = 0
) -> Functional:
    """The rise of the system's entropy, −ln f, plus one measure of what the medium gains."""
    return Functional(
        window,
        force=force,
        log_density=1,
        log_stationary=log_stationary,
        transition_ratio=transition_ratio,
        obeys_fluctuation_theorem=True,
        description=description,
        symbol="Δs",
        remark=remark,
    )


#: Each kind of entropy, by the caller's word for it.
ENTROPIES = {"total": total_entropy, "excess": excess_entropy, "path": path_entropy}
