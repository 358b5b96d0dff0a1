"""The keywords and parameters that are understood. Whatever is not listed here is refused."""

import difflib
from collections.abc import Iterable

from fem_plugins.formats.abaqus.problems import Log
from fem_plugins.formats.abaqus.syntax.cards import Card, read_number, split, squeezed

_PROFILES = "SECTION=RECTANGULAR|CIRCULAR|PIPE|THICK PIPE|BOX|HEX|I|L|ARBITRARY|GENERAL"
_BEAM = f"ELSET, MATERIAL, {_PROFILES}, OFFSET1, OFFSET2, POISSON, LUMPED, ROTARY INERTIA"
_SHELL = (
    "ELSET, MATERIAL, COMPOSITE, SYMMETRIC, LAYUP, ORIENTATION, OFFSET, NODAL THICKNESS, DENSITY, "
    "POISSON, CONTROLS"
)
_LOAD = "OP=MOD|NEW, AMPLITUDE, TIME DELAY"
_SPREAD = f"{_LOAD}, FOLLOWER=YES|NO, CONSTANT RESULTANT=YES|NO"

GRAMMAR = {
    # Structure
    "PART": "NAME",
    "END PART": "",
    "ASSEMBLY": "NAME",
    "END ASSEMBLY": "",
    "INSTANCE": "NAME, PART",
    "END INSTANCE": "",
    "STEP": "NAME, NLGEOM=YES|ON|NO, PERTURBATION, INC, INCF, AMPLITUDE=RAMP|STEP, UNSYMM, "
    "EXTRAPOLATION, SOLVER, CONVERT SDI",
    "END STEP": "",
    # Mesh
    "SYSTEM": "",
    "NODE": "NSET, SYSTEM=R|C|S",
    "NGEN": "NSET, LINE=L|C|P, SYSTEM=RC|R",
    "NFILL": "NSET, BIAS",
    "NCOPY": "OLD SET, NEW SET, CHANGE NUMBER, SHIFT, MULTIPLE",
    "NSET": "NSET, ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED",
    "ELEMENT": "TYPE, ELSET",
    "ELGEN": "ELSET",
    "ELCOPY": "OLD SET, NEW SET, ELEMENT SHIFT, SHIFT NODES",
    "ELSET": "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED",
    "USER ELEMENT": "TYPE=U1, NODES=2, INTEGRATION POINTS, MAXDOF=6",
    "SURFACE": "NAME, TYPE=ELEMENT|NODE, INTERNAL, TRIM",
    "NORMAL": "TYPE=ELEMENT",
    "NODAL THICKNESS": "",
    "ORIENTATION": "NAME, SYSTEM=RECTANGULAR|CYLINDRICAL|SPHERICAL|R|C, DEFINITION=COORDINATES",
    "TRANSFORM": "NSET, TYPE=R|C|S",
    "IMPERFECTION": "FILE, STEP, NSET, SYSTEM=R",
    # Materials
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE=ISOTROPIC|LAMINA|ENGINEERING CONSTANTS|ORTHOTROPIC, MODULI",
    "PLASTIC": "HARDENING=ISOTROPIC|KINEMATIC",
    "DENSITY": "",
    "EXPANSION": "TYPE=ISOTROPIC|ORTHOTROPIC, ZERO",
    # Sections
    "BEAM SECTION": f"{_BEAM}, TEMPERATURE=GRADIENTS|VALUES, ORIENTATION",
    "BEAM GENERAL SECTION": f"{_BEAM}, DENSITY, ZERO",
    "CENTROID": "",
    "SHEAR CENTER": "",
    "TRANSVERSE SHEAR STIFFNESS": "",
    "RELEASE": "",
    "SHELL SECTION": f"{_SHELL}, SECTION INTEGRATION, TEMPERATURE",
    "SHELL GENERAL SECTION": f"{_SHELL}, ZERO",
    "MEMBRANE SECTION": "ELSET, MATERIAL, ORIENTATION, NODAL THICKNESS, DENSITY, POISSON, CONTROLS",
    "SOLID SECTION": "ELSET, MATERIAL, ORIENTATION, NODAL THICKNESS, CONTROLS",
    "SPRING": "ELSET, NONLINEAR, ORIENTATION",
    "MASS": "ELSET, TYPE=ISOTROPIC, ALPHA, COMPOSITE",
    "ROTARY INERTIA": "ELSET, ORIENTATION, ALPHA, COMPOSITE",
    # Constraints
    "EQUATION": "",
    "MPC": "",
    "RIGID BODY": "REF NODE, ROT NODE, NSET, ELSET, PIN NSET, TIE NSET, POSITION=INPUT",
    "COUPLING": "CONSTRAINT NAME, REF NODE, SURFACE, ORIENTATION",
    "KINEMATIC": "",
    "DISTRIBUTING": "WEIGHTING METHOD=UNIFORM, COUPLING=CONTINUUM|STRUCTURAL, "
    "ROTATIONAL COUPLING=CONTINUUM|STRUCTURAL",
    "TIE": "NAME, POSITION TOLERANCE, TIED NSET, ADJUST=YES|NO, NO ROTATION, NO THICKNESS, "
    "TYPE=SURFACE TO SURFACE|NODE TO SURFACE",
    "KINEMATIC COUPLING": "REF NODE, ORIENTATION",
    # History
    "AMPLITUDE": "NAME, TIME=STEP TIME|TOTAL TIME, DEFINITION=TABULAR|SMOOTH STEP, "
    "VALUE=RELATIVE, SMOOTH, SHIFTX, SHIFTY",
    "INITIAL CONDITIONS": "TYPE=TEMPERATURE",
    "STATIC": "RIKS, DIRECT, SOLVER, TIME RESET, TOTAL TIME AT START, STABILIZE, FACTOR, "
    "ALLSDTOL, CONTINUE",
    "BUCKLE": "EIGENSOLVER=LANCZOS|SUBSPACE, SOLVER",
    "FREQUENCY": "EIGENSOLVER=LANCZOS|SUBSPACE|AMS, NORMALIZATION, SIM, ACOUSTIC COUPLING, "
    "DAMPING PROJECTION, SOLVER, STORAGE, GLOBAL",
    "BOUNDARY": f"{_LOAD}, TYPE=DISPLACEMENT, FIXED, LOAD CASE=1|2",
    "CLOAD": _LOAD,
    "DLOAD": _SPREAD,
    "DSLOAD": _SPREAD,
    "TEMPERATURE": _LOAD,
}
"""Each keyword's parameters, with the values that they may take where those are limited."""

PASSED_OVER = (
    "HEADING, PREPRINT, RESTART, OUTPUT, NODE OUTPUT, ELEMENT OUTPUT, ENERGY OUTPUT, "
    "CONTACT OUTPUT, MODAL OUTPUT, INTEGRATED OUTPUT, INTEGRATED OUTPUT SECTION, "
    "INCREMENTATION OUTPUT, ELEMENT MATRIX OUTPUT, NODE PRINT, EL PRINT, ENERGY PRINT, "
    "CONTACT PRINT, MODAL PRINT, SECTION PRINT, FACE PRINT, NODE FILE, EL FILE, ENERGY FILE, "
    "CONTACT FILE, MODAL FILE, SECTION FILE, FILE FORMAT, PRINT, MONITOR, TIME POINTS, "
    "SECTION POINTS, CONTROLS, SOLVER CONTROLS, SECTION CONTROLS, HOURGLASS STIFFNESS, "
    "CONSTRAINT CONTROLS, PHYSICAL CONSTANTS, CONDUCTIVITY, SPECIFIC HEAT, DAMPING, "
    "UNIT SYSTEM, DIAGNOSTICS, DASHPOT, MODAL DAMPING, FAIL STRESS, FAIL STRAIN, FILTER, "
    "LATENT HEAT, INELASTIC HEAT FRACTION, ELECTRICAL CONDUCTIVITY"
)
"""Output requests, solver settings, and properties that only heat flow or dynamics would use."""

_ALIASES = {"TRANSVERSESHEAR": "TRANSVERSE SHEAR STIFFNESS", "SHEARCENTRE": "SHEAR CENTER"}
_KEYWORDS = {squeezed(keyword): keyword for keyword in GRAMMAR} | _ALIASES
_PASSED_OVER = set(map(squeezed, split(PASSED_OVER)))
_PARAMETERS = {
    keyword: {
        name: values.split("|") if values else []
        for name, _, values in (given.partition("=") for given in split(parameters))
    }
    for keyword, parameters in GRAMMAR.items()
}
_SWITCHES = split(
    "GENERATE, INTERNAL, UNSORTED, PERTURBATION, SYMMETRIC, NODAL THICKNESS, NONLINEAR, RIKS, "
    "FIXED, SHIFT, NO ROTATION, NO THICKNESS, TIME RESET"
)
"""Parameters that act by being there, so that a value such as NO would not turn them off."""
_FLAGS = set(map(squeezed, [*_SWITCHES, "NLGEOM", "COMPOSITE", "DIRECT", "STABILIZE"]))
_STARLESS = ("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD")


def is_parameter(line: str) -> bool:
    """Whether a line after a trailing comma continues the keyword line, rather than being data."""
    first = squeezed(line.partition(",")[0])
    return not first.startswith("*") and ("=" in first or first in _FLAGS)


def understood(cards: list[Card], log: Log) -> list[Card]:
    """The cards that bear on the answer, with keywords and parameters spelt as in `GRAMMAR`."""
    kept = []
    for card in cards:
        name = squeezed(card.keyword)
        if name in _KEYWORDS:
            card.keyword = _KEYWORDS[name]
            card.parameters = _parameters(card, log)
            kept.append(card)
        elif name == "RESTART" and "READ" in card:
            log.add(card.place.unsupported("*RESTART, READ"))
        elif name not in _PASSED_OVER:
            close = difflib.get_close_matches(card.keyword[:40], GRAMMAR, n=1, cutoff=0.85)
            hint = f"Did you mean *{close[0]}?" if close else ""
            log.add(card.place.unsupported(f"*{card.keyword:.60}", hint))
            if kept and kept[-1].keyword == "STEP":
                kept.append(Card(card.place, "STATIC", {}))  # so that its loads are checked too
        elif name != "HEADING":
            _check_passed_over(card, log)
    return kept


def _check_passed_over(card: Card, log: Log) -> None:
    """A load that has lost its star would vanish among the data of an output request."""
    for line in card.each_line():
        if (word := squeezed(line.text(0))) in _STARLESS:
            log.add(line.place.wrong(f"{word} is data of *{card.keyword} here. Begin it with *."))


def _parameters(card: Card, log: Log) -> dict[str, str]:
    known, spelt = _PARAMETERS[card.keyword], {}
    for given, value in card.parameters.items():
        name = _spelt(given, known)
        if name is None:
            idle = given in ("DEPENDENCIES", "OFFSET") and read_number(value) == 0
            if not idle and (given, squeezed(value)) != ("FOLLOWER", "NO"):
                log.add(card.place.unsupported(f"*{card.keyword}, {given:.40}"))
        elif name in _SWITCHES and squeezed(value) not in ("", "YES"):
            remedy = f"Give {name} alone, or leave it out."
            log.add(card.place.unsupported(f"*{card.keyword}, {name}={value:.40}", remedy))
        elif not value or not known[name]:
            spelt[name] = value
        elif choice := _spelt(squeezed(value), known[name]):
            spelt[name] = choice
        else:
            remedy = f"Keta takes {', '.join(known[name])}."
            log.add(card.place.unsupported(f"*{card.keyword}, {name}={value:.40}", remedy))
    if squeezed(card.get("SOLVER")) == "MATRIXSTORAGE":
        log.add(card.place.unsupported("SOLVER=MATRIXSTORAGE"))
    return spelt


def _spelt(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one is, or is the only abbreviation of."""
    names = {squeezed(name): name for name in known}
    longer = [name for key, name in names.items() if key.startswith(word) and len(word) > 2]
    return names.get(word, longer[0] if len(longer) == 1 else None)
