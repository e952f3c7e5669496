// One step with fruit = {3} breaks the assertion.
machine Crate { start state Open { entry (fruit: set[int]) { assert !(3 in fruit); } } }
