// A client opens a session before it asks. The server relies on that order.
event eOpen: Client;
event eAsk: Client;

pure server(): Server;

machine Client {
  start state Asking {
    entry {
      send server(), eOpen, this;
      send server(), eAsk, this;
    }
  }
}

machine Server {
  var sessions: set[Client];

  on eOpen do (client: Client) { sessions += (client); }
  on eAsk do (client: Client) { assert client in sessions; }
}
