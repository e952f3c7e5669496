// The monitor handles an event that it does not observe, so its assertion never runs.
event eOpen;
event eShut;
spec Watch observes eOpen { start state S { ignore eOpen; on eShut do { assert false, "shut"; } } }
machine M { start state S { entry { send this, eOpen; send this, eShut; } ignore eOpen, eShut; } }
