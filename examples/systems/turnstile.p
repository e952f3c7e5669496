// A gate lets visitors into a room one at a time. Requests wait in its queue while the room is taken.
event eAsk: Visitor;
event eAdmit;
event eDone;
event eLeft;
event eInside: Visitor;

machine Gate {
  start state Open { on eAsk goto Shut with (visitor: Visitor) { send visitor, eAdmit; } }
  state Shut {
    defer eAsk;
    on eLeft goto Open;
  }
}

machine Visitor {
  start state Visiting {
    entry (gate: Gate) {
      send gate, eAsk, this;
      receive { case eAdmit: { announce eInside, this; } }
      send this, eDone;
      receive { case eDone: { send gate, eLeft; } }
    }
  }
}

spec Alone observes eInside, eLeft {
  start state Empty { on eInside goto Taken; }
  state Taken { on eLeft goto Empty; }
}

param visitors: int;

machine Main {
  start state Building {
    entry {
      var gate: Gate;
      var made: int;
      gate = new Gate();
      while (made < visitors) { new Visitor(gate); made = made + 1; }
    }
  }
}

test param (visitors in [1, 2, 3]) tcAlone [main = Main]: assert Alone in { Main, Gate, Visitor };
