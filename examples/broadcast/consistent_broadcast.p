// Byzantine consistent broadcast by echoes, after Srikanth and Toueg (1987), for a numbered series of messages. The
// source and the liars send anything to anyone. A node echoes one value for each number.
type tItem = (number: int, value: int);
type tEcho = (src: machine, item: tItem);
type tLie = (dest: Node, item: tItem);

event eLie: tLie;
event eSend: tItem;
event eEcho: tEcho;

machine Source {
  on eLie do (l: tLie) { send l.dest, eSend, l.item; }
}

machine Liar {
  on eLie do (l: tLie) { send l.dest, eEcho, (src = this, item = l.item); }
}

machine Node {
  var echoed: set[int];
  var echoes: map[tItem, set[machine]];
  var delivered: map[int, int];

  on eSend do (item: tItem) {
    if (!(item.number in echoed)) {
      echoed += (item.number);
      broadcast Node, eEcho, (src = this, item = item);
    }
  }
  on eEcho do (e: tEcho) {
    if (!(e.item in echoes)) { echoes[e.item] = default(set[machine]); }
    echoes[e.item] += (e.src);
    if (2 * sizeof(echoes[e.item]) > sizeof(Node) + 2 * sizeof(Liar)) { delivered[e.item.number] = e.item.value; }
  }
}

invariant consistency: forall (a: Node, b: Node, number: int) ::
  number in a.delivered && number in b.delivered ==> a.delivered[number] == b.delivered[number];
