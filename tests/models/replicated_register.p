// safe: backups never run ahead of the primary, and equal versions hold equal values.
type tUpdate = (version: int, value: int);

event eWrite: int;
event eUpdate: tUpdate;

init-condition sizeof(Primary) == 1;

machine Primary {
  var version: int;
  var value: int;
  on eWrite do (v: int) {
    version = version + 1;
    value = v;
    broadcast Backup, eUpdate, (version = version, value = value);
  }
}

machine Backup {
  var version: int;
  var value: int;
  on eUpdate do (u: tUpdate) {
    if (u.version > version) {
      version = u.version;
      value = u.value;
    }
  }
}

invariant behind: forall (p: Primary, b: Backup) :: b.version <= p.version;
invariant consistent: forall (a: Backup, b: Backup) :: a.version == b.version ==> a.value == b.value;
