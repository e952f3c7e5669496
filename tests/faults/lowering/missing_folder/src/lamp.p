// P passes over a PFile that is not there (git keeps no empty folder).
machine Lamp { var watts: int; start state Lit { entry { assert watts == 0; } } }
