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

/-- Spans that are not all exact have a value only if they miss every row. -/
def Table.read (table : Table) (otherwise : Int) (arguments : List Span) : Span :=
  Option.rec (pick (allOf (fun row => Span.miss arguments row.1) table) (.exact otherwise) .unknown)
    (fun values => .exact (table.get values otherwise)) (Span.values arguments)

/-- What is fixed for a run. -/
structure Population where
  actors : List Machine
  /-- For each pure function, its table and its value elsewhere. -/
  pures : List (Table × Int)
  /-- In ascending order, the integers besides null, the actors and the messages that the run uses. -/
  values : List Int

def Population.pure (population : Population) (function : Pure) : Table × Int := nth ([], 0) population.pures function

def Population.world (population : Population) : World where
  actors := population.actors
  pure function arguments := (population.pure function).1.get arguments (population.pure function).2

def Population.machine (population : Population) (actor : Span) : Span :=
  Span.rec (fun x => .exact (population.world.machine x))
    (fun _ _ => pick (actor.apart (.within (some 1) (some (.ofNat (lengthOf population.actors))))) (.exact 0) .unknown)
    actor

/-- One field's value, given a reach, the actor and the keys. No table of it is made: an update is evaluated only
at the keys that something reads, which the kernel then remembers. -/
abbrev Store := Box (Nat → Span → List Span → Span)

structure Snapshot where
  fields : Field → Store
  sent : List Message
  handled : List (Event × Int)
  lost : List (Event × Int)

def Snapshot.network (snapshot : Snapshot) : State := ⟨fun _ _ _ => 0, snapshot.sent, snapshot.handled, snapshot.lost⟩

/-- No message has its position in the span. -/
def Snapshot.misses (snapshot : Snapshot) (span : Span) : Bool :=
  span.apart (.within (some 0) (some (.ofNat (lengthOf snapshot.sent) - 1))) &&
    allOf (fun mark => span.apart (.exact mark.2)) (snapshot.handled ++ snapshot.lost)

def Snapshot.query (snapshot : Snapshot) (query : Query) (message : Span) : Span :=
  Span.rec (fun id => .exact (snapshot.network.query query id))
    (fun _ _ => pick (snapshot.misses message) (.exact 0) .unknown) message

structure Scene where
  population : Population
  snapshot : Snapshot
  /-- Whether the universe has the messages even at reach 0. A handler seldom needs them. -/
  wide : Bool
  /-- Integers this near to the universe are tried one by one. -/
  reach : Nat

/-- The universe, in ascending order. -/
def universeOf (values : List Int) (top : Nat) : List Int :=
  filterList (intLe · (.negSucc 0)) values ++ mapList Int.ofNat (List.range (Nat.succ top)) ++
    filterList (intLe (.ofNat (Nat.succ top))) values

/-- Each reference stands alone. These few cells settle a quantifier over actors. -/
def Population.cells (population : Population) : List Span := Span.cells 0 (universeOf [] (lengthOf population.actors))

def Scene.cells (scene : Scene) : List Span :=
  force scene.reach fun reach =>
    force (pick (scene.wide || Nat.ble 1 reach) (max (lengthOf scene.population.actors) (lengthOf scene.snapshot.sent))
      (lengthOf scene.population.actors)) fun top => Span.cells reach (universeOf scene.population.values top)

def firstOf {α : Type} (first second : Option α) : Option α := Option.rec second some first

/-- The first answer, as the reach grows. -/
def Scene.settle {α : Type} (scene : Scene) (attempt : Scene → Option α) : Option α :=
  firstOf (attempt scene) <|
    [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024].findSome? fun reach => attempt { scene with reach }

/-- `decisive` if either part is, and its opposite if both parts are. -/
def decidedBy (decisive : Bool) (first second : Option Bool) : Option Bool :=
  Option.rec (Option.rec none (fun holds => pick holds (pick decisive (some true) none) (pick decisive none (some false))) second)
    (fun holds => pick holds (pick decisive (some true) second) (pick decisive second (some false))) first

/-- Only a single integer counts as a witness or a counterexample. -/
def instanceAt (decisive : Bool) (result : Option Bool) (cell : Span) : Option Bool :=
  Span.rec (fun _ => result) (fun _ _ => provided (result == some !decisive) result) cell

def quantified (decisive : Bool) (body : Span → Option Bool) (cells : List Span) : Option Bool :=
  List.rec (some !decisive) (fun cell _ rest => decidedBy decisive (instanceAt decisive (body cell) cell) rest) cells

def Scene.quantified (scene : Scene) (decisive : Bool) (body : Span → Option Bool) : Option Bool :=
  firstOf (Internal.quantified decisive body scene.population.cells) (Internal.quantified decisive body scene.cells)

def opposite (result : Option Bool) : Option Bool := Option.rec none (fun holds => pick holds (some false) (some true)) result

def chosen (yes no : Span) (condition : Option Bool) : Span :=
  Option.rec (yes.join no) (fun holds => pick holds yes no) condition

def tally (set : Int → Option Bool) (n : Nat) : Span :=
  Nat.rec (.exact 0) (fun n before => chosen (before.add (.exact 1)) before (set (.ofNat n))) n

namespace Scene

def field (scene : Scene) (field : Field) (actor : Span) (keys : List Span) : Span :=
  force scene.reach fun reach => actor.forced fun actor => Span.allForced keys fun keys =>
    ((scene.snapshot.fields field).1 reach actor keys).kept

def pure (scene : Scene) (function : Pure) (arguments : List Span) : Span :=
  Span.allForced arguments fun arguments =>
    ((scene.population.pure function).1.read (scene.population.pure function).2 arguments).kept

/-- The evaluator's cases, given to one of the recursors of terms, formulas and lists of either. That recursor is
costly, so each result is in a box, and the kernel visits each subterm once. -/
local macro "evaluator% " recursor:term:max : term =>
  `(@$recursor
    (fun _ => Box (Scene → List Int → List Span → Span))
    (fun _ => Box (Scene → List Int → List Span → Option Bool))
    (fun _ => Box (Scene → List Int → List Span → List Span))
    (fun _ => Box (Scene → List Int → List Span → Bool → Option Bool))
    (fun value => ⟨fun _ _ _ => .exact value⟩)
    (fun index => ⟨fun _ vars _ => .exact (nth 0 vars index)⟩)
    (fun index => ⟨fun _ _ bound => nth (.exact 0) bound index⟩)
    (fun _ actor => ⟨fun scene vars bound => (actor.1 scene vars bound).forced scene.population.machine⟩)
    (fun id _ _ actor keys => ⟨fun scene vars bound =>
      scene.field id (actor.1 scene vars bound) (keys.1 scene vars bound)⟩)
    (fun id _ arguments => ⟨fun scene vars bound => scene.pure id (arguments.1 scene vars bound)⟩)
    (fun asked _ message => ⟨fun scene vars bound => (message.1 scene vars bound).forced (scene.snapshot.query asked)⟩)
    (fun _ _ left right => ⟨fun scene vars bound => (left.1 scene vars bound).add (right.1 scene vars bound)⟩)
    (fun factor _ operand => ⟨fun scene vars bound => (operand.1 scene vars bound).scale factor⟩)
    (fun _ divisor operand => ⟨fun scene vars bound => (operand.1 scene vars bound).div divisor⟩)
    (fun _ _ _ condition yes no => ⟨fun scene vars bound =>
      chosen (yes.1 scene vars bound) (no.1 scene vars bound) (condition.1 scene vars bound)⟩)
    (fun _ body => ⟨fun scene vars bound =>
      tally (fun x => body.1 scene vars (.exact x :: bound)) (scene.population.actors.length + 1)⟩)
    -- `eq`, `ne`, `le`, `lt`, `and`, `or`, `ex` and `all`
    (fun _ _ left right => ⟨fun scene vars bound => (left.1 scene vars bound).equal (right.1 scene vars bound)⟩)
    (fun _ _ left right => ⟨fun scene vars bound =>
      opposite ((left.1 scene vars bound).equal (right.1 scene vars bound))⟩)
    (fun _ _ left right => ⟨fun scene vars bound =>
      opposite ((right.1 scene vars bound).less (left.1 scene vars bound))⟩)
    (fun _ _ left right => ⟨fun scene vars bound => (left.1 scene vars bound).less (right.1 scene vars bound)⟩)
    (fun _ parts => ⟨fun scene vars bound => parts.1 scene vars bound false⟩)
    (fun _ parts => ⟨fun scene vars bound => parts.1 scene vars bound true⟩)
    (fun _ body => ⟨fun scene vars bound => scene.quantified true fun x => body.1 scene vars (x :: bound)⟩)
    (fun _ body => ⟨fun scene vars bound => scene.quantified false fun x => body.1 scene vars (x :: bound)⟩)
    -- A list of terms, and a list of formulas of which one truth value is decisive
    ⟨fun _ _ _ => []⟩
    (fun _ _ first rest => ⟨fun scene vars bound => first.1 scene vars bound :: rest.1 scene vars bound⟩)
    ⟨fun _ _ _ decisive => some !decisive⟩
    (fun _ _ first rest => ⟨fun scene vars bound decisive =>
      decidedBy decisive (first.1 scene vars bound) (rest.1 scene vars bound decisive)⟩))

def term (scene : Scene) (vars : List Int) (bound : List Span) (term : Term) : Span :=
  ((evaluator% Term.rec) term).1 scene vars bound

def terms (scene : Scene) (vars : List Int) (bound : List Span) (terms : List Term) : List Span :=
  ((evaluator% Term.rec_1) terms).1 scene vars bound

def formula (scene : Scene) (vars : List Int) (bound : List Span) (formula : Formula) : Option Bool :=
  ((evaluator% Formula.rec) formula).1 scene vars bound

def formulas (scene : Scene) (vars : List Int) (bound : List Span) (decisive : Bool) (parts : List Formula) :
    Option Bool := ((evaluator% Term.rec_2) parts).1 scene vars bound decisive

def verdict (scene : Scene) (vars : List Int) (formula : Formula) : Option Bool :=
  scene.settle (·.formula vars [] formula)

end Scene

end

end Hindsight.Internal
