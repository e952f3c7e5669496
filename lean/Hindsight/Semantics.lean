import Hindsight.Syntax
/-!
# Semantics

What a protocol does, and what it means for a property to be safe. Every exported theorem is stated
in terms of this file and `Hindsight.Syntax` alone.
-/
set_option autoImplicit false

namespace Hindsight

/-! ## States -/

/-- What is fixed for a whole run. -/
structure World where
  /-- The machine types of actors 1, 2, …. -/
  actors : List Machine
  pure : Pure → List Int → Int

structure Message where
  event : Event
  sender : Int
  target : Int
  payload : List Int

/-- A message is known by its position in `sent`, so two equal sends are two messages. The network is
the bag of those that are neither handled nor lost. -/
structure State where
  /-- The stores: a value for each field, actor and list of keys. -/
  field : Field → Int → List Int → Int
  sent : List Message
  handled : List (Event × Int)
  lost : List (Event × Int)

/-- The entry at a position, from 0. -/
def entry {α : Type} (list : List α) : Int → Option α
  | .ofNat position => list[position]?
  | .negSucc _ => none

open Classical in
noncomputable def choose (condition : Prop) (yes no : Int) : Int := if condition then yes else no

/-- The type of an actor, and 0 for anything else. -/
def World.machine (w : World) (actor : Int) : Machine := (entry w.actors (actor - 1)).getD 0

open Classical in
/-- How many references, that is null and the actors, are in the set. -/
noncomputable def World.count (w : World) (set : Int → Prop) : Int :=
  ((List.range (w.actors.length + 1)).countP fun x : Nat => decide (set x) : Nat)

/-- Truth is 1, and whatever does not apply to the message is 0. -/
def State.query (s : State) (query : Query) (id : Int) : Int :=
  let read (part : Message → Int) : Int := match entry s.sent id with | some m => part m | none => 0
  match query with
  | .sent event => read fun m => if m.event = event then 1 else 0
  | .handled event => if (event, id) ∈ s.handled then 1 else 0
  | .lost event => if (event, id) ∈ s.lost then 1 else 0
  | .sender => read fun m => m.sender
  | .target => read fun m => m.target
  | .payload event part => read fun m => if m.event = event then m.payload.getD part 0 else 0

/-- The message `m`, at position `id`, is in the network. -/
def State.Pending (s : State) (id : Int) (m : Message) : Prop :=
  entry s.sent id = some m ∧ (m.event, id) ∉ s.handled ∧ (m.event, id) ∉ s.lost

/-- A step may take the message. With `again` false, this is `Pending`. -/
def State.Available (s : State) (again : Bool) (id : Int) (m : Message) : Prop :=
  entry s.sent id = some m ∧ (bif again then True else (m.event, id) ∉ s.handled) ∧ (m.event, id) ∉ s.lost

/-! ## Terms and formulas

`vars` and `bound` are the values of `Term.var` and `Term.bound`. Quantifiers range over all integers.
-/

mutual
noncomputable def Term.value (w : World) (s : State) (vars bound : List Int) : Term → Int
  | .int value => value
  | .var index => vars.getD index 0
  | .bound index => bound.getD index 0
  | .machine actor => w.machine (actor.value w s vars bound)
  | .field field actor keys => s.field field (actor.value w s vars bound) (Term.values w s vars bound keys)
  | .pure function arguments => w.pure function (Term.values w s vars bound arguments)
  | .query query message => s.query query (message.value w s vars bound)
  | .add left right => left.value w s vars bound + right.value w s vars bound
  | .scale factor term => factor * term.value w s vars bound
  | .div term divisor => term.value w s vars bound / divisor
  | .choose condition yes no =>
    Hindsight.choose (condition.Holds w s vars bound) (yes.value w s vars bound) (no.value w s vars bound)
  | .count body => w.count fun x => body.Holds w s vars (x :: bound)

noncomputable def Term.values (w : World) (s : State) (vars bound : List Int) : List Term → List Int
  | [] => []
  | term :: rest => term.value w s vars bound :: Term.values w s vars bound rest

noncomputable def Formula.Holds (w : World) (s : State) (vars bound : List Int) : Formula → Prop
  | .eq left right => left.value w s vars bound = right.value w s vars bound
  | .ne left right => left.value w s vars bound ≠ right.value w s vars bound
  | .le left right => left.value w s vars bound ≤ right.value w s vars bound
  | .lt left right => left.value w s vars bound < right.value w s vars bound
  | .and parts => Formula.All w s vars bound parts
  | .or parts => Formula.Any w s vars bound parts
  | .ex body => ∃ x : Int, body.Holds w s vars (x :: bound)
  | .all body => ∀ x : Int, body.Holds w s vars (x :: bound)

/-- The last part stands alone, so that a conjunction unfolds to what one would write by hand. -/
noncomputable def Formula.All (w : World) (s : State) (vars bound : List Int) : List Formula → Prop
  | [] => True
  | part :: rest => bif rest.isEmpty then part.Holds w s vars bound
    else part.Holds w s vars bound ∧ Formula.All w s vars bound rest

noncomputable def Formula.Any (w : World) (s : State) (vars bound : List Int) : List Formula → Prop
  | [] => False
  | part :: rest => bif rest.isEmpty then part.Holds w s vars bound
    else part.Holds w s vars bound ∨ Formula.Any w s vars bound rest
end

/-! ## Steps -/

/-- The stores after the actor has made the updates. -/
noncomputable def State.updated (w : World) (s : State) (actor : Int) (arguments : List Int)
    (updates : List Update) (field : Field) (owner : Int) (keys : List Int) : Int :=
  match updates.find? fun update => update.field == field with
  | none => s.field field owner keys
  | some update =>
    if owner = (bif update.global then 0 else actor) then update.value.value w s (actor :: arguments) keys
    else s.field field owner keys

/-- The send makes a message for `member`. One whose target is no actor goes nowhere. -/
def Send.Covers (w : World) (s : State) (vars : List Int) (send : Send) (member : Int) : Prop :=
  send.each.Holds w s vars [member] ∧ w.machine (send.target.value w s vars [member]) ≠ 0

noncomputable def Send.message (w : World) (s : State) (actor : Int) (arguments : List Int)
    (send : Send) (member : Int) : Message where
  event := send.event
  sender := actor
  target := send.target.value w s (actor :: arguments) [member]
  payload := Term.values w s (actor :: arguments) [member] send.payload

/-- `messages` has exactly one message for each send, known by its position, and each member that it
covers, in any order. If there are infinitely many, no list will do and the step does not happen. -/
def Sends (w : World) (s : State) (actor : Int) (arguments : List Int) (sends : List Send)
    (messages : List Message) : Prop :=
  ∃ made : List (Nat × Send × Int), made.Nodup ∧
    (∀ position send member, (position, send, member) ∈ made ↔
      sends[position]? = some send ∧ send.Covers w s (actor :: arguments) member) ∧
    messages = made.map fun (_, send, member) => send.message w s actor arguments member

/-- What a step adds to `handled`: nothing, or an available message to the actor, whose payload is the
first of the arguments. -/
inductive Receives (p : Protocol) (s : State) (actor : Int) (arguments : List Int) :
    Option Event → List (Event × Int) → Prop where
  | nothing : Receives p s actor arguments none []
  | message {id : Int} {m : Message} :
    s.Available p.duplicating id m → m.target = actor → m.payload = arguments.take (p.events.getD m.event 0) →
    (p.affine = true → ∀ other, (m.event, other) ∈ s.handled →
      ¬(s.query .sender other = m.sender ∧ s.query .target other = actor)) →
    Receives p s actor arguments (some m.event) [(m.event, id)]

/-- A kind of step. -/
inductive Cause where
  /-- A position in `Protocol.transitions`. -/
  | transition (position : Nat)
  | loss (event : Event)

inductive Step (p : Protocol) (w : World) (s : State) : Cause → State → Prop where
  /-- One actor runs one path through a handler, with any arguments that the guard allows. -/
  | act {position : Nat} {t : Transition} {actor : Int} {arguments : List Int}
      {handled : List (Event × Int)} {messages : List Message} :
    p.transitions[position]? = some t →
    w.machine actor = t.machine →
    arguments.length = t.parameters →
    Receives p s actor arguments t.consumes handled →
    t.guard.Holds w s (actor :: arguments) [] →
    Sends w s actor arguments t.sends messages →
    Step p w s (.transition position)
      { s with
        field := s.updated w actor arguments t.updates
        sent := s.sent ++ messages
        handled := handled ++ s.handled }
  /-- The network loses a message. -/
  | lose {id : Int} {m : Message} :
    s.Pending id m → Step p w s (.loss m.event) { s with lost := (m.event, id) :: s.lost }

/-! ## Safety -/

/-- The population is any finite one that the axioms and the initial conditions allow. -/
structure Initial (p : Protocol) (w : World) (s : State) : Prop where
  actors : ∀ machine ∈ w.actors, (1 : Int) ≤ machine ∧ machine ≤ (p.machines : Int)
  axioms : ∀ formula ∈ p.axioms, formula.Holds w s [] []
  conditions : ∀ formula ∈ p.initial, formula.Holds w s [] []
  fields : ∀ field, field ∉ p.free → ∀ actor keys, s.field field actor keys = 0
  quiet : s.sent = [] ∧ s.handled = [] ∧ s.lost = []

inductive Reachable (p : Protocol) (w : World) : State → Prop where
  | initial {s : State} : Initial p w s → Reachable p w s
  | step {s next : State} {cause : Cause} : Reachable p w s → Step p w s cause next → Reachable p w next

/-- The property holds between steps, in every run of every population. -/
def Safe (p : Protocol) (property : Formula) : Prop :=
  ∀ w s, Reachable p w s → property.Holds w s [] []

end Hindsight
