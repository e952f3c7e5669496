// In every run, all entries of `all` are 0, as `kept` is. No finite state has them all equal to any other number.
event eGo;
event eValue: (tag: int, value: int);

machine M {
  var kept: int;
  var all: seq[int];

  on eGo do { send this, eValue, (tag = 0, value = 0); }
  on eValue do (it: (tag: int, value: int)) {
    kept = it.value;
    all = default(seq[int]);
    all += (0, kept);
    assert kept == it.tag;
  }
}
