import Hindsight.Semantics
/-!
# Terms and formulas in a concrete state

A quantifier tries each integer of a finite universe, and then all the others at once. `none` means that
this does not settle the answer.
-/
set_option autoImplicit false

namespace Hindsight.Internal

/-- Arguments and the value there. -/
abbrev Table := List (List Int × Int)

def Table.get (arguments : List Int) (otherwise : Int) : Table → Int
  | [] => otherwise
  | (listed, value) :: rest => if listed = arguments then value else Table.get arguments otherwise rest

def Table.confined (table : Table) (range : List Int) : Bool := table.all fun row => row.1.all range.contains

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

def Snapshot.network (snapshot : Snapshot) : State := ⟨fun _ _ _ => 0, snapshot.sent, snapshot.handled, snapshot.lost⟩

structure Scene where
  protocol : Protocol
  population : Population
  snapshot : Snapshot

/-- The universe, in ascending order. -/
def Scene.range (scene : Scene) : List Int :=
  let top := max scene.population.actors.length scene.snapshot.sent.length
  scene.population.values.filter (· < 0) ++ (List.range (top + 1)).map Int.ofNat ++
    scene.population.values.filter (Int.ofNat top < ·)

/-- `none` is any integer outside the universe. -/
abbrev Bindings := List (Option Int)

def isOutside (bound : Bindings) : Term → Bool
  | .bound index => (bound.getD index (some 0)).isNone
  | _ => false

def provided {α : Type} (condition : Bool) (result : Option α) : Option α := bif condition then result else none

def combined {α : Type} (f : Int → Int → α) (left right : Option Int) : Option α :=
  left.bind fun a => right.map (f a)

/-- `decisive` if either part is, and its opposite if both parts are. -/
def decidedBy (decisive : Bool) (first second : Option Bool) : Option Bool :=
  match first with
  | some holds => if holds = decisive then some decisive else second
  | none => provided (second == some decisive) second

/-- Only an integer of the universe counts as a witness or a counterexample. -/
def quantified (decisive : Bool) (body : Option Int → Option Bool) : List Int → Option Bool
  | [] => provided (body none == some !decisive) (some !decisive)
  | x :: rest => decidedBy decisive (body (some x)) (quantified decisive body rest)

def tally (set : Int → Option Bool) : Nat → Option Int
  | 0 => some 0
  | n + 1 => combined (· + ·) (tally set n) ((set n).map fun holds => bif holds then 1 else 0)

namespace Scene

def read (scene : Scene) (table : Table) (otherwise : Int) (outside : Bool) (arguments : Option (List Int)) :
    Option Int :=
  bif outside then provided (table.confined scene.range) (some otherwise) else arguments.map (table.get · otherwise)

def equal (scene : Scene) (leftOutside rightOutside : Bool) : Option Int → Option Int → Option Bool
  | some left, some right => some (decide (left = right))
  | none, some right => provided (leftOutside && scene.range.contains right) (some false)
  | some left, none => provided (rightOutside && scene.range.contains left) (some false)
  | none, none => none

def marksConfined (scene : Scene) : Bool :=
  (scene.snapshot.handled ++ scene.snapshot.lost).all fun mark => scene.range.contains mark.2

mutual
def term (scene : Scene) (vars : List Int) (bound : Bindings) : Term → Option Int
  | .int value => some value
  | .var index => some (vars.getD index 0)
  | .bound index => bound.getD index (some 0)
  | .machine actor =>
    bif isOutside bound actor then some 0 else (scene.term vars bound actor).map scene.population.world.machine
  | .field field actor keys => provided (keys.length == scene.protocol.fields.getD field 0) <|
    scene.read (scene.snapshot.fields field) 0 ((actor :: keys).any (isOutside bound))
      ((scene.term vars bound actor).bind fun owner => (scene.terms vars bound keys).map (owner :: ·))
  | .pure function arguments =>
    scene.read (scene.population.pure function).1 (scene.population.pure function).2 (arguments.any (isOutside bound))
      (scene.terms vars bound arguments)
  | .query query message =>
    bif isOutside bound message then provided scene.marksConfined (some 0)
    else (scene.term vars bound message).map (scene.snapshot.network.query query)
  | .add left right => combined (· + ·) (scene.term vars bound left) (scene.term vars bound right)
  | .scale factor term => (scene.term vars bound term).map (factor * ·)
  | .div term divisor => (scene.term vars bound term).map (· / divisor)
  | .choose condition yes no => (scene.formula vars bound condition).bind fun holds =>
    bif holds then scene.term vars bound yes else scene.term vars bound no
  | .count body => tally (fun x => scene.formula vars (some x :: bound) body) (scene.population.actors.length + 1)

def terms (scene : Scene) (vars : List Int) (bound : Bindings) : List Term → Option (List Int)
  | [] => some []
  | first :: rest => (scene.term vars bound first).bind fun value => (scene.terms vars bound rest).map (value :: ·)

def formula (scene : Scene) (vars : List Int) (bound : Bindings) : Formula → Option Bool
  | .eq left right => scene.equal (isOutside bound left) (isOutside bound right)
    (scene.term vars bound left) (scene.term vars bound right)
  | .ne left right => Option.map not <| scene.equal (isOutside bound left) (isOutside bound right)
    (scene.term vars bound left) (scene.term vars bound right)
  | .le left right => combined (fun a b => decide (a ≤ b)) (scene.term vars bound left) (scene.term vars bound right)
  | .lt left right => combined (fun a b => decide (a < b)) (scene.term vars bound left) (scene.term vars bound right)
  | .and parts => scene.formulas vars bound false parts
  | .or parts => scene.formulas vars bound true parts
  | .ex body => quantified true (fun x => scene.formula vars (x :: bound) body) scene.range
  | .all body => quantified false (fun x => scene.formula vars (x :: bound) body) scene.range

def formulas (scene : Scene) (vars : List Int) (bound : Bindings) (decisive : Bool) : List Formula → Option Bool
  | [] => some !decisive
  | part :: rest => decidedBy decisive (scene.formula vars bound part) (scene.formulas vars bound decisive rest)
end

end Scene

end Hindsight.Internal
