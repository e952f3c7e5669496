// The election with a set of voters in place of a count, so that a vote which arrives twice counts once.
type tConfig = (id: int);

event eVote: Node;
event eElected: int;

fun ChooseLeader(): Node;

machine Node {
  var id: int;
  var voters: set[Node];
  var leader: int;

  on eInit do (c: tConfig) {
    id = c.id;
    leader = -1;
    send ChooseLeader(), eVote, this;
  }

  on eVote do (voter: Node) {
    voters += (voter);
    if (sizeof(voters) > sizeof(Node) / 2) {
      leader = id;
      broadcast Node, eElected, id;
    }
  }

  on eElected do (winner: int) {
    leader = winner;
  }
}

invariant agreement: forall (a: Node, b: Node) ::
  a.id != b.id ==> a.leader == b.leader || a.leader == -1 || b.leader == -1;
