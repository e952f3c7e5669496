import Hindsight.Semantics
import Hindsight.Notation
import Hindsight.Check
import Hindsight.Internal.Decode
