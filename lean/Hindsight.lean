import Hindsight.Semantics
import Hindsight.Notation
import Hindsight.Typed
import Hindsight.Check
import Hindsight.Internal.Decode
import Hindsight.Internal.Invariant
import Hindsight.Internal.Parts
import Hindsight.Internal.Reads
