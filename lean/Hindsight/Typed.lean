import Hindsight.Semantics
/-!
# The words of a typed export

An export states its protocol a second time, as an inductive relation in the source's names. These are the words
that it needs beside `World`, `State` and `Message`.
-/
set_option autoImplicit false

namespace Hindsight.Typed

/-- An actor of one type of machine. -/
abbrev Actor (w : World) (machine : Machine) : Type := { ref : Int // w.machine ref = machine }

/-- The integer that stands for the actor in fields and messages. -/
def Actor.ref {w : World} {machine : Machine} (actor : Actor w machine) : Int := actor.1

/-- How many actors of the machine there are. -/
noncomputable def population (w : World) (machine : Machine) : Int := w.count fun x => w.machine x = machine

/-- A message of one event that has been sent, whether or not it is still pending. -/
abbrev Sent (s : State) (event : Event) : Type := { ref : Int // s.query (.sent event) ref ≠ 0 }

namespace Sent
variable {s : State} {event : Event}

/-- The message's position in `s.sent`. -/
def ref (m : Sent s event) : Int := m.1
def sender (m : Sent s event) : Int := s.query .sender m.ref
def target (m : Sent s event) : Int := s.query .target m.ref
def handled (m : Sent s event) : Prop := s.query (.handled event) m.ref ≠ 0
def lost (m : Sent s event) : Prop := s.query (.lost event) m.ref ≠ 0

end Sent

/-! ## What a step receives -/

inductive Input where
  /-- A start step, or an event from the environment. -/
  | none
  /-- A pending message to the actor. -/
  | message (event : Event) (payload : List Int)
  /-- The same, if the actor has handled no message of this event from its sender. -/
  | first (event : Event) (payload : List Int)
  /-- A message to the actor that is pending, or has been handled before. -/
  | again (event : Event) (payload : List Int)

/-- What the step adds to `handled`. -/
inductive Takes (s : State) (actor : Int) : Input → List (Event × Int) → Prop where
  | none : Takes s actor .none []
  | message {id : Int} {m : Message} :
    s.Pending id m → m.target = actor → Takes s actor (.message m.event m.payload) [(m.event, id)]
  | first {id : Int} {m : Message} :
    s.Pending id m → m.target = actor →
    (∀ other, (m.event, other) ∈ s.handled → ¬(s.query .sender other = m.sender ∧ s.query .target other = actor)) →
    Takes s actor (.first m.event m.payload) [(m.event, id)]
  | again {id : Int} {m : Message} :
    s.Available true id m → m.target = actor → Takes s actor (.again m.event m.payload) [(m.event, id)]

/-! ## What it writes -/

/-- At all keys, the owner's field becomes `value`. A global field's owner is 0. -/
structure Write where
  setAll ::
  field : Field
  owner : Int
  value : List Int → Int

/-- Writes a plain variable. -/
def Write.set (field : Field) (owner value : Int) : Write := .setAll field owner fun _ => value

/-- Writes a field that has one key. -/
def Write.setEach (field : Field) (owner : Int) (value : Int → Int) : Write :=
  .setAll field owner fun keys => value (keys.getD 0 0)

def written (s : State) (writes : List Write) (field : Field) (owner : Int) (keys : List Int) : Int :=
  match writes.find? fun write => write.field == field with
  | none => s.field field owner keys
  | some write => if owner = write.owner then write.value keys else s.field field owner keys

/-! ## What it sends -/

/-- One message for each member whose target is an actor. -/
structure Post where
  each ::
  event : Event
  member : Int → Prop
  target : Int → Int
  payload : Int → List Int

/-- A plain `send`. -/
def Post.one (event : Event) (target : Int) (payload : List Int) : Post :=
  .each event (· = 0) (fun _ => target) fun _ => payload

/-- `messages` has exactly one message for each post, known by its position, and each of its members, in any order. -/
def Posts (w : World) (actor : Int) (posts : List Post) (messages : List Message) : Prop :=
  ∃ made : List (Nat × Int), made.Nodup ∧
    (∀ position x, (position, x) ∈ made ↔
      ∃ post, posts[position]? = some post ∧ post.member x ∧ w.machine (post.target x) ≠ 0) ∧
    messages.map some = made.map fun (position, x) =>
      posts[position]?.map fun post => ⟨post.event, actor, post.target x, post.payload x⟩

/-! ## Steps and runs -/

/-- From `s` to `next`, the actor receives the input, makes the writes and sends the posts. Nothing else changes. -/
def Acts (w : World) (s next : State) (actor : Int) (input : Input) (writes : List Write) (posts : List Post) : Prop :=
  ∃ handled messages, Takes s actor input handled ∧ Posts w actor posts messages ∧
    next = { s with field := written s writes, sent := s.sent ++ messages, handled := handled ++ s.handled }

/-- From `s` to `next`, the network loses a message. -/
def Loses (s next : State) : Prop := ∃ id m, s.Pending id m ∧ next = { s with lost := (m.event, id) :: s.lost }

/-- Each actor is of one of the machines, no message has been sent, and every field but the `free` ones is 0. -/
structure Blank (w : World) (s : State) (machines : Nat) (free : List Field) : Prop where
  actors : ∀ machine ∈ w.actors, (1 : Int) ≤ machine ∧ machine ≤ (machines : Int)
  fields : ∀ field, field ∉ free → ∀ actor keys, s.field field actor keys = 0
  quiet : s.sent = [] ∧ s.handled = [] ∧ s.lost = []

/-- The states of all runs. -/
inductive Runs (starts : State → Prop) (next : State → State → Prop) : State → Prop where
  | start {s : State} : starts s → Runs starts next s
  | step {s s' : State} : Runs starts next s → next s s' → Runs starts next s'

end Hindsight.Typed
