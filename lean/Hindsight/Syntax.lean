/-!
# Protocols

A protocol is a P model with each path through a handler written as one guarded transition. Every
value is an integer: `false` and `null` are 0, and the actors are 1 to n. `Hindsight.Semantics` says
what all of this means.
-/
set_option autoImplicit false

namespace Hindsight

/-- Machine types are numbered from 1. -/
abbrev Machine := Int
/-- Fields are numbered from 0, as are pure functions and events. -/
abbrev Field := Nat
abbrev Pure := Nat
abbrev Event := Nat

/-- What a property can ask about a message. -/
inductive Query where
  | sent (event : Event)
  | handled (event : Event)
  | lost (event : Event)
  | sender
  | target
  | payload (event : Event) (part : Nat)

mutual
inductive Term where
  | int (value : Int)
  /-- In a transition, 0 is the actor and `i + 1` is parameter `i`. -/
  | var (index : Nat)
  /-- A de Bruijn index: 0 is the innermost quantifier or count. -/
  | bound (index : Nat)
  | machine (actor : Term)
  | field (field : Field) (actor : Term) (keys : List Term)
  | pure (function : Pure) (arguments : List Term)
  | query (query : Query) (message : Term)
  | add (left right : Term)
  | scale (factor : Int) (term : Term)
  | div (term : Term) (divisor : Int)
  | choose (condition : Formula) (yes no : Term)
  | count (body : Formula)

inductive Formula where
  | eq (left right : Term)
  | ne (left right : Term)
  | le (left right : Term)
  | lt (left right : Term)
  | and (parts : List Formula)
  | or (parts : List Formula)
  | ex (body : Formula)
  | all (body : Formula)
end

/-- For all keys, the field becomes `value`, in which `bound j` is key `j`. -/
structure Update where
  field : Field
  /-- A global field is kept at the null actor; any other belongs to the actor that takes the step. -/
  global : Bool := false
  value : Term

/-- One message for each member, `bound 0`, that satisfies `each`. A plain `send` has the member 0. -/
structure Send where
  event : Event
  each : Formula := .eq (.bound 0) (.int 0)
  target : Term
  payload : List Term

/-- One path through a handler. All its terms are read in the state before the step. -/
structure Transition where
  machine : Machine
  /-- `none` for a start step and for an event from the environment. -/
  consumes : Option Event
  /-- How many there are: the event's payload, then the choices made on the path. -/
  parameters : Nat
  guard : Formula
  updates : List Update
  sends : List Send

structure Protocol where
  /-- How many machine types there are. -/
  machines : Nat
  /-- For each field, how many keys it has: a set or a map has some, a plain variable has none. -/
  fields : List Nat
  /-- The fields that start with any values that `initial` allows. The others start as 0. -/
  free : List Field
  /-- For each pure function, how many parameters it has. -/
  pures : List Nat
  /-- For each event, how many parts its payload has. -/
  events : List Nat
  transitions : List Transition
  /-- These narrow the population and the pure functions. -/
  axioms : List Formula
  initial : List Formula
  /-- An actor never handles a second message of one event from one sender. -/
  affine : Bool
  /-- The network may deliver a message again after it has been handled. -/
  duplicating : Bool := false

end Hindsight
