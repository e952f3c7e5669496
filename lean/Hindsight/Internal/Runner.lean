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

def marked (event : Event) (id : Int) (marks : List (Event × Int)) : Bool :=
  anyOf (fun mark => pick (intEq mark.2 id) (Nat.beq mark.1 event) false) marks

def appended {α : Type} (first second : List α) : List α := List.rec second (fun a _ rest => a :: rest) first

namespace Scene

def holds (scene : Scene) (vars : List Int) (formula : Formula) : Bool := Option.rec false id (scene.verdict vars formula)

def available (scene : Scene) (again : Bool) (id : Int) : Option Message :=
  (Int.rec (lookup scene.snapshot.sent) (fun _ => none) id : Option Message).bind fun m =>
    provided ((again || !marked m.event id scene.snapshot.handled) && !marked m.event id scene.snapshot.lost) (some m)

/-- What the step adds to `handled`. -/
def receive (scene : Scene) (p : Protocol) (actor : Int) (arguments : List Int) :
    Option Event → Option Int → Option (List (Event × Int))
  | none, none => some []
  | some event, some id => (scene.available p.duplicating id).bind fun m =>
    let query := scene.snapshot.network.query
    let repeats := fun old : Event × Int =>
      old.1 == event && query .sender old.2 == m.sender && query .target old.2 == actor
    provided (m.event == event && m.target == actor && sameList m.payload (arguments.take (p.events.getD event 0)) &&
      !(p.affine && scene.snapshot.handled.any repeats)) (some [(event, id)])
  | _, _ => none

/-- The update, over the store before it. -/
def written (scene : Scene) (actor : Int) (arguments : List Int) (update : Update) (old : Store) : Store :=
  ⟨fun reach owner keys =>
    chosen (term ⟨scene.population, scene.snapshot, false, reach⟩ (actor :: arguments) keys update.value).kept
      (old.1 reach owner keys) (owner.equal (.exact (pick update.global 0 actor)))⟩

def updated (scene : Scene) (actor : Int) (arguments : List Int) (updates : List Update) (field : Field) : Store :=
  List.rec (Box.rec Box.mk (scene.snapshot.fields field))
    (fun update _ rest =>
      pick (Nat.beq update.field field) (scene.written actor arguments update (scene.snapshot.fields field)) rest)
    updates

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

/-- The fewest cells come first: those that settle a plain `send`, then a `broadcast`. -/
def recipients (scene : Scene) (vars : List Int) (send : Send) : Option (List Int) :=
  firstOf (scene.members vars send (Span.cells 0 [0])) <| firstOf (scene.members vars send scene.population.cells) <|
    scene.members vars send scene.cells

def made (scene : Scene) (vars : List Int) (sends : List Send) : List (Nat × Send × Int) :=
  sends.zipIdx.flatMap fun send => ((scene.recipients vars send.1).getD []).map (send.2, send.1, ·)

def messages (scene : Scene) (actor : Int) (arguments : List Int) : List (Nat × Send × Int) → Option (List Message)
  | [] => some []
  | (_, send, member) :: rest =>
    (scene.message actor arguments send member).bind fun m => (scene.messages actor arguments rest).map (m :: ·)

def send (actor : Int) (arguments : List Int) (sends : List Send) (scene : Scene) : Option (List Message) :=
  let made := scene.made (actor :: arguments) sends
  provided (allOf (fun send => (scene.recipients (actor :: arguments) send).isSome) sends &&
      distinct (made.map fun m => (m.1, m.2.2)))
    (scene.messages actor arguments made)

def step (scene : Scene) (p : Protocol) : Move → Option Snapshot
  | .lose id => (scene.available false id).map fun m =>
    { scene.snapshot with lost := (m.event, id) :: scene.snapshot.lost }
  | .act position actor arguments id => (lookup p.transitions position).bind fun t =>
    provided (intEq (scene.population.world.machine actor) t.machine && Nat.beq (lengthOf arguments) t.parameters &&
      scene.holds (actor :: arguments) t.guard) <|
    (scene.receive p actor arguments t.consumes id).bind fun handled =>
    (scene.settle (send actor arguments t.sends)).map fun messages =>
      ⟨scene.updated actor arguments t.updates, appended scene.snapshot.sent messages,
        appended handled scene.snapshot.handled, scene.snapshot.lost⟩

end Scene

def play (p : Protocol) (population : Population) : List Move → Snapshot → Option Snapshot
  | [], snapshot => some snapshot
  | move :: rest, snapshot => (Scene.step ⟨population, snapshot, false, nat_lit 0⟩ p move).bind (play p population rest)

def Run.table (run : Run) (field : Field) : Table := run.fields.getD field []

def Run.first (run : Run) : Snapshot :=
  ⟨fun field => ⟨fun _ owner keys => (run.table field).read 0 (owner :: keys)⟩, [], [], []⟩

def Run.starts (p : Protocol) (run : Run) : Bool :=
  let scene : Scene := ⟨run.population, run.first, false, nat_lit 0⟩
  run.population.actors.all (fun machine => decide ((1 : Int) ≤ machine ∧ machine ≤ (p.machines : Int))) &&
    run.fields.zipIdx.all (fun field => field.1.isEmpty || p.free.contains field.2) &&
    p.axioms.all (scene.holds []) && p.initial.all (scene.holds [])

/-- The state in which the run ends, if the protocol has the run. -/
def Run.last (p : Protocol) (run : Run) : Option Scene :=
  provided (run.starts p) ((play p run.population run.moves run.first).map (⟨run.population, ·, true, nat_lit 0⟩))

/-- The run ends in a state where the property is false. -/
@[irreducible] def violates (p : Protocol) (property : Formula) (run : Run) : Bool :=
  wellformedProtocol p && wellformedProperty p property && (run.last p).any (·.verdict [] property == some false)

end

end Hindsight.Internal
