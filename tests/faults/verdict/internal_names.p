// The proof needs the `ensures`, and the set travels under a name that the model does not have.
event eGo;
event eView: set[Node];
fun Positive() return (r: int);
  ensures r > 0;
machine Node {
  var view: set[Node];
  var x: int;
  on eGo do { x = Positive(); broadcast Node, eView, view; }
  on eView do (v: set[Node]) { view = v; view += (this); }
}
invariant p: forall (a: Node) :: a.x >= 0;
