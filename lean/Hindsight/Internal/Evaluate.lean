import Hindsight.Semantics
import Hindsight.Internal.Span
/-!
# Terms and formulas in a concrete state

A quantifier tries each integer in or near a finite universe, and each gap between them as a whole. `none` means
that this does not settle the answer.
-/
set_option autoImplicit false

namespace Hindsight.Internal

/-- Arguments and the value there. -/
abbrev Table := List (List Int × Int)

noncomputable section

def sameList (a : List Int) : List Int → Bool :=
  List.rec (motive := fun _ => List Int → Bool) (fun b => List.rec true (fun _ _ _ => false) b)
    (fun x _ same b => List.rec false (fun y rest _ => pick (intEq x y) (same rest) false) b) a

def Table.get (arguments : List Int) (otherwise : Int) (table : Table) : Int :=
  List.rec otherwise (fun row _ rest => pick (sameList row.1 arguments) row.2 rest) table

def listed (list : List Int) (x : Int) : Bool := anyOf (intEq x) list

def Table.confined (table : Table) (range : List Int) : Bool := allOf (fun row => allOf (listed range) row.1) table

/-- What is fixed for a run. -/
structure Population where
  actors : List Machine
  /-- For each pure function, its table and its value elsewhere. -/
  pures : List (Table × Int)
  /-- In ascending order, the integers besides null, the actors and the messages that the run uses. -/
  values : List Int

def Population.pure (population : Population) (function : Pure) : Table × Int := population.pures.getD function ([], 0)

def Population.world (population : Population) : World where
  actors := population.actors
  pure function arguments := (population.pure function).1.get arguments (population.pure function).2

/-- A state with finitely many entries other than 0. A row's arguments are the actor, then the keys. -/
structure Snapshot where
  fields : Field → Table
  sent : List Message
  handled : List (Event × Int)
  lost : List (Event × Int)
  /-- In ascending order, the population's values and the keys that updates have added. -/
  values : List Int

def Snapshot.network (snapshot : Snapshot) : State := ⟨fun _ _ _ => 0, snapshot.sent, snapshot.handled, snapshot.lost⟩

structure Scene where
  protocol : Protocol
  population : Population
  snapshot : Snapshot
  /-- Integers this near to the universe are tried one by one. -/
  reach : Nat

/-- The universe, in ascending order. -/
def universeOf (values : List Int) (top : Nat) : List Int :=
  values.filter (· < 0) ++ (List.range (top + 1)).map Int.ofNat ++ values.filter (Int.ofNat top < ·)

def Scene.range (scene : Scene) : List Int :=
  universeOf scene.snapshot.values (max scene.population.actors.length scene.snapshot.sent.length)

def Scene.cells (scene : Scene) : List Span := Span.cells scene.reach scene.range

/-- The first answer, as the reach grows. -/
def Scene.settle {α : Type} (scene : Scene) (attempt : Scene → Option α) : Option α :=
  [0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024].findSome? fun reach => attempt { scene with reach }

/-- `decisive` if either part is, and its opposite if both parts are. -/
def decidedBy (decisive : Bool) (first second : Option Bool) : Option Bool :=
  Option.rec (provided (second == some decisive) second)
    (fun holds => pick holds (pick decisive (some true) second) (pick decisive second (some false))) first

/-- Only a single integer counts as a witness or a counterexample. -/
def instanceAt (decisive : Bool) (result : Option Bool) (cell : Span) : Option Bool :=
  Span.rec (fun _ => result) (fun _ _ => provided (result == some !decisive) result) cell

def quantified (decisive : Bool) (body : Span → Option Bool) (cells : List Span) : Option Bool :=
  List.rec (some !decisive) (fun cell _ rest => decidedBy decisive (instanceAt decisive (body cell) cell) rest) cells

def opposite (result : Option Bool) : Option Bool := Option.rec none (fun holds => pick holds (some false) (some true)) result

def chosen (yes no : Span) (condition : Option Bool) : Span := Option.rec .unknown (fun holds => pick holds yes no) condition

def tally (set : Int → Option Bool) (n : Nat) : Span :=
  Nat.rec (.exact 0) (fun n before => chosen (before.add (.exact 1)) before (set (.ofNat n))) n

namespace Scene

/-- A function that is `otherwise` wherever an argument is outside the universe, if it is `confined`. -/
def apply (scene : Scene) (f : List Int → Int) (otherwise : Int) (confined : Bool) (arguments : List Span) : Span :=
  Option.rec (bif anyOf (·.misses scene.range) arguments && confined then .exact otherwise else .unknown)
    (fun values => .exact (f values)) (Span.values arguments)

def read (scene : Scene) (table : Table) (otherwise : Int) : List Span → Span :=
  scene.apply (table.get · otherwise) otherwise (table.confined scene.range)

def marksConfined (scene : Scene) : Bool :=
  (scene.snapshot.handled ++ scene.snapshot.lost).all fun mark => listed scene.range mark.2

def machine (scene : Scene) (actor : Span) : Span := scene.apply (scene.population.world.machine <| ·.headD 0) 0 true [actor]

def field (scene : Scene) (field : Field) (keys : Nat) (arguments : List Span) : Span :=
  pick (Nat.beq keys (scene.protocol.fields.getD field 0)) (scene.read (scene.snapshot.fields field) 0 arguments) .unknown

def query (scene : Scene) (query : Query) (message : Span) : Span :=
  scene.apply (scene.snapshot.network.query query <| ·.headD 0) 0 scene.marksConfined [message]

/-- The evaluator's cases, given to one of the recursors of terms, formulas and lists of either. They are closed, so
the kernel does not copy them. -/
local macro "evaluator% " recursor:term:max : term =>
  `(@$recursor
    (fun _ => Scene → List Int → List Span → Span)
    (fun _ => Scene → List Int → List Span → Option Bool)
    (fun _ => Scene → List Int → List Span → List Span)
    (fun _ => Scene → List Int → List Span → Bool → Option Bool)
    (fun value _ _ _ => .exact value)
    (fun index _ vars _ => .exact (nth 0 vars index))
    (fun index _ _ bound => nth (.exact 0) bound index)
    (fun _ actor scene vars bound => scene.machine (actor scene vars bound))
    (fun id _ list actor keys scene vars bound =>
      scene.field id (List.length list) (actor scene vars bound :: keys scene vars bound))
    (fun id _ arguments scene vars bound =>
      scene.read (scene.population.pure id).1 (scene.population.pure id).2 (arguments scene vars bound))
    (fun asked _ message scene vars bound => scene.query asked (message scene vars bound))
    (fun _ _ left right scene vars bound => (left scene vars bound).add (right scene vars bound))
    (fun factor _ operand scene vars bound => (operand scene vars bound).scale factor)
    (fun _ divisor operand scene vars bound => (operand scene vars bound).div divisor)
    (fun _ _ _ condition yes no scene vars bound =>
      chosen (yes scene vars bound) (no scene vars bound) (condition scene vars bound))
    (fun _ body scene vars bound =>
      tally (fun x => body scene vars (.exact x :: bound)) (scene.population.actors.length + 1))
    -- `eq`, `ne`, `le`, `lt`, `and`, `or`, `ex` and `all`
    (fun _ _ left right scene vars bound => (left scene vars bound).equal (right scene vars bound))
    (fun _ _ left right scene vars bound => opposite ((left scene vars bound).equal (right scene vars bound)))
    (fun _ _ left right scene vars bound => opposite ((right scene vars bound).less (left scene vars bound)))
    (fun _ _ left right scene vars bound => (left scene vars bound).less (right scene vars bound))
    (fun _ parts scene vars bound => parts scene vars bound false)
    (fun _ parts scene vars bound => parts scene vars bound true)
    (fun _ body scene vars bound => quantified true (fun x => body scene vars (x :: bound)) scene.cells)
    (fun _ body scene vars bound => quantified false (fun x => body scene vars (x :: bound)) scene.cells)
    -- A list of terms, and a list of formulas of which one truth value is decisive
    (fun _ _ _ => [])
    (fun _ _ first rest scene vars bound => first scene vars bound :: rest scene vars bound)
    (fun _ _ _ decisive => some !decisive)
    (fun _ _ first rest scene vars bound decisive =>
      decidedBy decisive (first scene vars bound) (rest scene vars bound decisive)))

def term (scene : Scene) (vars : List Int) (bound : List Span) (term : Term) : Span :=
  (evaluator% Term.rec) term scene vars bound

def terms (scene : Scene) (vars : List Int) (bound : List Span) (terms : List Term) : List Span :=
  (evaluator% Term.rec_1) terms scene vars bound

def formula (scene : Scene) (vars : List Int) (bound : List Span) (formula : Formula) : Option Bool :=
  (evaluator% Formula.rec) formula scene vars bound

def formulas (scene : Scene) (vars : List Int) (bound : List Span) (decisive : Bool) (parts : List Formula) :
    Option Bool := (evaluator% Term.rec_2) parts scene vars bound decisive

def verdict (scene : Scene) (vars : List Int) (formula : Formula) : Option Bool :=
  scene.settle (·.formula vars [] formula)

end Scene

end

end Hindsight.Internal
