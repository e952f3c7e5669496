// safe: quorums are given only by the axiom that any two meet.
event eAsk: Member;
event eBack: Member;

pure enough(s: set[machine]): bool;
axiom forall (s: set[machine], t: set[machine]) ::
  enough(s) && enough(t) ==> exists (m: machine) :: m in s && m in t;

machine Member {
  var pledged: bool;
  var backers: set[machine];
  var chair: bool;

  on eInit do { broadcast Member, eAsk, this; }
  on eAsk do (candidate: Member) {
    if (!pledged) {
      pledged = true;
      send candidate, eBack, this;
    }
  }
  on eBack do (backer: Member) {
    backers += (backer);
    if (enough(backers)) { chair = true; }
  }
}

invariant one_chair: forall (a: Member, b: Member) :: a.chair && b.chair ==> a == b;
