// The test shows the monitor only what Server emits, so in P it sees eResp without eReq.
event eReq: machine; event eResp;
machine Server { start state S { on eReq do (c: machine) { send c, eResp; } } }
machine Client { start state S { entry (s: Server) { send s, eReq, this; } ignore eResp; } }
spec Asked observes eReq, eResp {
  var asked: bool;
  start state S {
    on eReq do { asked = true; }
    on eResp do { assert asked; }
  }
}
machine Main { start state S { entry { new Client(new Server()); } } }
test t [main = Main]: union (assert Asked in { Server }), { Client, Main };
