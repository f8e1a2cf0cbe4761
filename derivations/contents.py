"""The paper's numbered items, and why a few of them have no claim."""

CITATION = '"Stochastic entropy production in diffusive systems", by R. J. Martin and I. J. Ford'

NUMBERED = [*(f"equation ({n})" for n in range(1, 56)), "Lemma 1", *(f"Proposition {n}" for n in (1, 2, 3))]

WITHOUT_CLAIM = {
    "equation (3)": "None: it defines g.",
    "equation (9)": "None: it defines the mgf.",
    "equation (10)": "None: it defines the density of Δs.",
    "equation (45)": "None: it defines the model.",
}

SLIPS = [
    "Proposition 1: the spike is at Δs\\*, and the words 'the origin' after it are stray.",
    "Equation (30) states its strip twice.",
    "Section 3.2, the footnote on θ → 0: it is the invariant density, not A(y), that is proportional to exp(μy).",
    "Section 4.1 writes m for the dimension d, in three places.",
    "Equation (41): one q₁ in Q₂₂ is set as a scalar, where the matrix is meant.",
]
