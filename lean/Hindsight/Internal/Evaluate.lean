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

mutual
def term (scene : Scene) (vars : List Int) (bound : List Span) : Term → Span
  | .int value => .exact value
  | .var index => .exact (nth 0 vars index)
  | .bound index => nth (.exact 0) bound index
  | .machine actor => scene.apply (scene.population.world.machine <| ·.headD 0) 0 true [scene.term vars bound actor]
  | .field field actor keys =>
    bif keys.length == scene.protocol.fields.getD field 0 then
      scene.read (scene.snapshot.fields field) 0 (scene.term vars bound actor :: scene.terms vars bound keys)
    else .unknown
  | .pure function arguments =>
    scene.read (scene.population.pure function).1 (scene.population.pure function).2 (scene.terms vars bound arguments)
  | .query query message =>
    scene.apply (scene.snapshot.network.query query <| ·.headD 0) 0 scene.marksConfined [scene.term vars bound message]
  | .add left right => (scene.term vars bound left).add (scene.term vars bound right)
  | .scale factor term => (scene.term vars bound term).scale factor
  | .div term divisor => (scene.term vars bound term).div divisor
  | .choose condition yes no =>
    chosen (scene.term vars bound yes) (scene.term vars bound no) (scene.formula vars bound condition)
  | .count body => tally (fun x => scene.formula vars (.exact x :: bound) body) (scene.population.actors.length + 1)

def terms (scene : Scene) (vars : List Int) (bound : List Span) : List Term → List Span
  | [] => []
  | first :: rest => scene.term vars bound first :: scene.terms vars bound rest

def formula (scene : Scene) (vars : List Int) (bound : List Span) : Formula → Option Bool
  | .eq left right => (scene.term vars bound left).equal (scene.term vars bound right)
  | .ne left right => opposite ((scene.term vars bound left).equal (scene.term vars bound right))
  | .le left right => opposite ((scene.term vars bound right).less (scene.term vars bound left))
  | .lt left right => (scene.term vars bound left).less (scene.term vars bound right)
  | .and parts => scene.formulas vars bound false parts
  | .or parts => scene.formulas vars bound true parts
  | .ex body => quantified true (fun x => scene.formula vars (x :: bound) body) scene.cells
  | .all body => quantified false (fun x => scene.formula vars (x :: bound) body) scene.cells

def formulas (scene : Scene) (vars : List Int) (bound : List Span) (decisive : Bool) : List Formula → Option Bool
  | [] => some !decisive
  | part :: rest => decidedBy decisive (scene.formula vars bound part) (scene.formulas vars bound decisive rest)
end

def verdict (scene : Scene) (vars : List Int) (formula : Formula) : Option Bool :=
  scene.settle (·.formula vars [] formula)

end Scene

end

end Hindsight.Internal
