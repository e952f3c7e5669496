import Hindsight.Internal.Evaluate
import Hindsight.Internal.Wellformed
/-! # Executing a counterexample -/
set_option autoImplicit false

namespace Hindsight.Internal

inductive Move where
  /-- `message` is given exactly when the transition consumes one. -/
  | act (transition : Nat) (actor : Int) (arguments : List Int) (message : Option Int)
  | lose (message : Int)

structure Run where
  population : Population
  /-- For each field, its initial entries. -/
  fields : List Table
  moves : List Move

noncomputable section

def keyLists (cells : List Span) : (keys : Nat) → List (List Span)
  | 0 => [[]]
  | keys + 1 => (keyLists cells keys).flatMap fun rest => cells.map (· :: rest)

/-- Adds an integer to a list that ascends. -/
def inserted (x : Int) : List Int → List Int
  | [] => [x]
  | y :: rest => if y < x then y :: inserted x rest else if y = x then y :: rest else x :: y :: rest

namespace Scene

def holds (scene : Scene) (vars : List Int) (formula : Formula) : Bool := scene.verdict vars formula == some true

def pending (scene : Scene) (id : Int) : Option Message :=
  (entry scene.snapshot.sent id).bind fun m =>
    provided (!scene.snapshot.handled.contains (m.event, id) && !scene.snapshot.lost.contains (m.event, id)) (some m)

/-- What the step adds to `handled`. -/
def receive (scene : Scene) (actor : Int) (arguments : List Int) :
    Option Event → Option Int → Option (List (Event × Int))
  | none, none => some []
  | some event, some id => (scene.pending id).bind fun m =>
    let query := scene.snapshot.network.query
    let repeats := fun old : Event × Int =>
      old.1 == event && query .sender old.2 == m.sender && query .target old.2 == actor
    provided (m.event == event && m.target == actor &&
      m.payload == arguments.take (scene.protocol.events.getD event 0) &&
      !(scene.protocol.affine && scene.snapshot.handled.any repeats)) (some [(event, id)])
  | _, _ => none

def keys (scene : Scene) (update : Update) : List (List Span) :=
  keyLists scene.cells (scene.protocol.fields.getD update.field 0)

/-- The update's value is known at all keys, and is 0 where one is a gap. -/
def finiteUpdate (scene : Scene) (vars : List Int) (update : Update) : Bool :=
  (scene.keys update).all fun keys =>
    (scene.term vars keys update.value).value.any fun value => value == 0 || (Span.values keys).isSome

def rows (scene : Scene) (vars : List Int) (owner : Int) (update : Update) : Table :=
  (scene.keys update).filterMap fun keys => (scene.term vars keys update.value).value.bind fun value =>
    provided (value != 0) ((Span.values keys).map fun keys => (owner :: keys, value))

/-- The universe takes in the keys that the updates fill. -/
def widened (scene : Scene) (vars : List Int) (updates : List Update) : List Int :=
  bif scene.reach == 0 then scene.snapshot.values
  else ((updates.flatMap (scene.rows vars 0)).flatMap Prod.fst).foldr inserted scene.snapshot.values

def updated (scene : Scene) (actor : Int) (arguments : List Int) (updates : List Update) (field : Field) : Table :=
  match updates.find? fun update => update.field == field with
  | none => scene.snapshot.fields field
  | some update =>
    scene.rows (actor :: arguments) (bif update.global then 0 else actor) update ++
      (scene.snapshot.fields field).filter fun row => row.1.head? != some (bif update.global then 0 else actor)

def covers (scene : Scene) (vars : List Int) (send : Send) (member : Span) : Option Bool :=
  decidedBy false (scene.formula vars [member] send.each) <| provided member.value.isSome <|
    (scene.term vars [member] send.target).value.map fun target => decide (scene.population.world.machine target ≠ 0)

def message (scene : Scene) (actor : Int) (arguments : List Int) (send : Send) (member : Int) : Option Message :=
  (scene.term (actor :: arguments) [.exact member] send.target).value.bind fun target =>
    (Span.values (scene.terms (actor :: arguments) [.exact member] send.payload)).map (Message.mk send.event actor target)

/-- The send's members, if they are known and no gap has any. -/
def members (scene : Scene) (vars : List Int) (send : Send) (cells : List Span) : Option (List Int) :=
  List.rec (some []) (fun cell _ rest => Option.rec none
    (fun covered => pick covered (cell.value.bind fun x => rest.map (x :: ·)) rest) (scene.covers vars send cell)) cells

def finiteSend (scene : Scene) (vars : List Int) (send : Send) : Bool := (scene.members vars send scene.cells).isSome

def made (scene : Scene) (vars : List Int) (sends : List Send) : List (Nat × Send × Int) :=
  sends.zipIdx.flatMap fun send => ((scene.members vars send.1 scene.cells).getD []).map (send.2, send.1, ·)

def messages (scene : Scene) (actor : Int) (arguments : List Int) : List (Nat × Send × Int) → Option (List Message)
  | [] => some []
  | (_, send, member) :: rest =>
    (scene.message actor arguments send member).bind fun m => (scene.messages actor arguments rest).map (m :: ·)

def send (scene : Scene) (actor : Int) (arguments : List Int) (sends : List Send) : Option (List Message) :=
  let made := scene.made (actor :: arguments) sends
  provided (sends.all (scene.finiteSend (actor :: arguments)) && distinct (made.map fun m => (m.1, m.2.2)))
    (scene.messages actor arguments made)

/-- The state after the transition's updates and sends. -/
def perform (actor : Int) (arguments : List Int) (t : Transition) (handled : List (Event × Int)) (scene : Scene) :
    Option Snapshot :=
  provided (t.updates.all (scene.finiteUpdate (actor :: arguments))) <|
    (scene.send actor arguments t.sends).map fun messages =>
      { scene.snapshot with
        fields := scene.updated actor arguments t.updates
        sent := scene.snapshot.sent ++ messages
        handled := handled ++ scene.snapshot.handled
        values := scene.widened (actor :: arguments) t.updates }

def step (scene : Scene) : Move → Option Snapshot
  | .lose id => (scene.pending id).map fun m => { scene.snapshot with lost := (m.event, id) :: scene.snapshot.lost }
  | .act position actor arguments id => scene.protocol.transitions[position]?.bind fun t =>
    provided (scene.population.world.machine actor == t.machine && arguments.length == t.parameters &&
      scene.holds (actor :: arguments) t.guard) <|
    (scene.receive actor arguments t.consumes id).bind fun handled => scene.settle (perform actor arguments t handled)

end Scene

def play (p : Protocol) (population : Population) : List Move → Snapshot → Option Snapshot
  | [], snapshot => some snapshot
  | move :: rest, snapshot => (Scene.step ⟨p, population, snapshot, 0⟩ move).bind (play p population rest)

def Run.first (run : Run) : Snapshot := ⟨fun field => run.fields.getD field [], [], [], [], run.population.values⟩

def Table.fits (table : Table) (range : List Int) (arity : Nat) : Bool :=
  distinct (table.map Prod.fst) && table.all (fun row => row.1.length == arity) && table.confined range

def Run.starts (p : Protocol) (run : Run) : Bool :=
  let scene : Scene := ⟨p, run.population, run.first, 0⟩
  run.population.actors.all (fun machine => decide ((1 : Int) ≤ machine ∧ machine ≤ (p.machines : Int))) &&
    (run.population.pures.length == p.pures.length && run.fields.length == p.fields.length &&
      run.population.pures.zipIdx.all (fun pure => pure.1.1.fits scene.range (p.pures.getD pure.2 0))) &&
    run.fields.zipIdx.all (fun field =>
      field.1.fits scene.range (p.fields.getD field.2 0 + 1) && (p.free.contains field.2 || field.1.isEmpty)) &&
    p.axioms.all (scene.holds []) && p.initial.all (scene.holds [])

/-- The state in which the run ends, if the protocol has the run. -/
def Run.last (p : Protocol) (run : Run) : Option Scene :=
  provided (run.starts p) ((play p run.population run.moves run.first).map (⟨p, run.population, ·, 0⟩))

/-- The run ends in a state where the property is false. -/
@[irreducible] def violates (p : Protocol) (property : Formula) (run : Run) : Bool :=
  wellformedProtocol p && wellformedProperty p property && (run.last p).any (·.verdict [] property == some false)

end

end Hindsight.Internal
