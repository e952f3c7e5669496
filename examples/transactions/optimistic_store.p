// Optimistic concurrency control, after Kung and Robinson (1981): a client reads a key with its version, and its write
// is accepted only if that version still stands. Each transaction adds one, so no update is lost.
type tRead = (src: Client, key: int);
type tItem = (key: int, version: int, value: int);
type tWrite = (src: Client, key: int, version: int, value: int);
type tDone = (key: int, value: int);

event eBegin: int;
event eRead: tRead;
event eItem: tItem;
event eWrite: tWrite;
event eDone: tDone;

pure store(): Store;
init-condition sizeof(Store) == 1;

machine Store {
  var versions: map[int, int];
  var contents: map[int, int];

  on eRead do (r: tRead) {
    if (!(r.key in versions)) {
      versions[r.key] = 0;
      contents[r.key] = 0;
    }
    send r.src, eItem, (key = r.key, version = versions[r.key], value = contents[r.key]);
  }
  on eWrite do (w: tWrite) {
    if (versions[w.key] == w.version) {
      versions[w.key] = w.version + 1;
      contents[w.key] = w.value;
      send w.src, eDone, (key = w.key, value = w.value);
    }
  }
}

machine Client {
  var written: map[int, int];

  on eBegin do (key: int) { send store(), eRead, (src = this, key = key); }
  on eItem do (i: tItem) {
    send store(), eWrite, (src = this, key = i.key, version = i.version, value = i.value + 1);
  }
  on eDone do (d: tDone) { written[d.key] = d.value; }
}

invariant no_lost_update: forall (a: Client, b: Client, key: int) ::
  a != b && key in a.written && key in b.written ==> a.written[key] != b.written[key];
