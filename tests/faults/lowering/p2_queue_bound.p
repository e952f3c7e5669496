// A bound on the queue, from P's older grammar.
machine Till assume 7 { start state Open { entry { assert true; } } }
