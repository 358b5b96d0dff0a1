import pytest

from fem_plugins.formats.abaqus import DeckError, read_deck

STEEL = "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.25\n*DENSITY\n2.\n*EXPANSION\n1e-3\n"


@pytest.fixture
def read(tmp_path):
    """Read a deck from its text."""

    def read(text, **options):
        path = tmp_path / "job.inp"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_deck(path, **options)

    return read


@pytest.fixture
def run(read):
    """The results of a deck's steps, in order."""
    return lambda text, **options: list(read(text, **options).run().values())


@pytest.fixture
def refused(read):
    """The message that refuses a deck."""

    def refused(text):
        with pytest.raises(DeckError) as caught:
            read(text)
        return str(caught.value)

    return refused


@pytest.fixture
def at():
    """A displacement by the deck's node number."""
    return lambda result, label, dof="ux uy uz": result.displacement(
        result.model.labelled(label), dof
    )


@pytest.fixture
def step():
    def step(*lines, head="", procedure="*STATIC"):
        return "\n".join([f"*STEP{head}", procedure, *lines, "*END STEP\n"])

    return step


@pytest.fixture
def beam():
    """Nodes 1 to 9 along x, 8 long, with E = 1000 and G = 400. By default A = 0.5."""

    def beam(kind="B33", section="RECT\n0.5, 1.\n0, 1, 0", held="1, 1, 6", material=STEEL):
        three = kind[2] == "2"
        if not section.startswith("*"):
            section = f"*BEAM SECTION, ELSET=E, MATERIAL=M, SECTION={section}"
        cells = [(i, *range(i, i + 2 + three)) for i in range(1, 9, 1 + three)]
        return (
            "*NODE, NSET=N\n"
            + "".join(f"{i + 1}, {i}., 0., 0.\n" for i in range(9))
            + f"*ELEMENT, TYPE={kind}, ELSET=E\n"
            + "".join(", ".join(map(str, cell)) + "\n" for cell in cells)
            + f"{material}{section}\n*BOUNDARY\n{held}\n"
        )

    return beam


@pytest.fixture
def strip():
    """Four quadrilaterals along x, 4 by 1: nodes 1 to 5 at y = 0 and 11 to 15 at y = 1."""

    def strip(kind="S4", section="*SHELL SECTION, ELSET=E, MATERIAL=M\n0.1", held="ROOT, 1, 6"):
        return (
            "*NODE, NSET=N\n"
            + "".join(f"{10 * j + i + 1}, {i}., {j}.\n" for j in (0, 1) for i in range(5))
            + f"*ELEMENT, TYPE={kind}, ELSET=E\n"
            + "".join(f"{i}, {i}, {i + 1}, {i + 11}, {i + 10}\n" for i in range(1, 5))
            + "*NSET, NSET=ROOT\n1, 11\n*NSET, NSET=TIP\n5, 15\n"
            + f"{STEEL.replace('0.25', '0.')}{section}\n*BOUNDARY\n{held}\n"
        )

    return strip


@pytest.fixture
def bar():
    """A bar from node 1 to node 2 along x, with E A / L = 100."""

    def bar(material=""):
        return (
            "*NODE, NSET=N\n1, 0.\n2, 2.\n*ELEMENT, TYPE=T3D2, ELSET=E\n1, 1, 2\n"
            f"{STEEL}{material}*SOLID SECTION, ELSET=E, MATERIAL=M\n0.2\n"
            "*BOUNDARY\n1, 1\nN, 2, 3\n"
        )

    return bar
