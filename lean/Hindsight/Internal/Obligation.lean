import Hindsight.Internal.Rules
/-! # What must be refuted: each node's initial state and causally relevant predecessors -/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

/-- What a cause needs and does. Its variables are its `own`, then the message that it consumes or loses. -/
structure Effect where
  own : Nat := 0
  enabled : Expr := .const .top
  updates : List Update := []
  sends : List (Send × Nat) := []
  consumes : Option Event := none
  loses : Option Event := none

noncomputable section

/-! ## The initial state -/

def initially (p : Protocol) (symbol : Symbol) (subject arguments : Expr) : Expr :=
  match symbol with
  | .field field => pick (anyOf (Nat.beq field) p.free) (app symbol subject arguments) (int 0)
  | .query (.sent _) | .query (.handled _) | .query (.lost _) => int 0
  | _ => app symbol subject arguments

/-- The literals, then the initial conditions, where nothing has been sent and only free fields are not 0. -/
def initialFacts (p : Protocol) (literals : List Expr) : Expr :=
  mapApps (initially p) (op .and (conjunction literals) (conjunction (mapList ofFormula p.initial)))

/-! ## Causes -/

def ask (query : Query) (message : Expr) : Expr := app (.query query) message (const .nil)

def pending (event : Event) (message : Expr) : Expr :=
  conjunction [isTrue (ask (.sent event) message), isFalse (ask (.handled event) message),
    isFalse (ask (.lost event) message)]

def available (again : Bool) (event : Event) (message : Expr) : Expr :=
  pick again (conjunction [isTrue (ask (.sent event) message), isFalse (ask (.lost event) message)]) (pending event message)

def affinity (event : Event) (message : Expr) : Expr :=
  .bind .all (disjunction [isFalse (ask (.handled event) (bound 0)),
    op .ne (ask .sender (bound 0)) (ask .sender message), op .ne (ask .target (bound 0)) (var 0)])

def deliverable (p : Protocol) (message : Expr) : Option Event → Expr
  | none => const .top
  | some event => conjunction [
    available p.duplicating event message,
    op .eq (ask .target message) (var 0),
    conjunction (mapList (fun part => op .eq (ask (.payload event part) message) (var (Nat.succ part)))
      (List.range (p.events.getD event 0))),
    pick p.affine (affinity event message) (const .top)]

def Effect.ofTransition (p : Protocol) (t : Transition) : Effect where
  own := Nat.succ t.parameters
  enabled := conjunction [op .eq (of .machine (var 0)) (int t.machine),
    deliverable p (var (Nat.succ t.parameters)) t.consumes, ofFormula t.guard]
  updates := t.updates
  sends := t.sends.zipIdx
  consumes := t.consumes

def Effect.ofLoss (event : Event) : Effect := { enabled := pending event (var 0), loses := some event }

def effect (p : Protocol) : Cause → Effect
  | .transition position => Option.rec {} (Effect.ofTransition p) (lookup p.transitions position)
  | .loss event => Effect.ofLoss event

def causes (p : Protocol) : List Cause :=
  mapList .transition (List.range (lengthOf p.transitions)) ++ mapList .loss (List.range (lengthOf p.events))

/-! ## Causal relevance -/

def Symbol.changeable : Symbol → Bool
  | .field _ | .query (.sent _) | .query (.handled _) | .query (.lost _) => true
  | _ => false

def isEvent (event : Event) (other : Option Event) : Bool := Option.rec false (Nat.beq event) other

def Effect.changes (step : Effect) : Symbol → Bool
  | .field field => anyOf (fun update => Nat.beq update.field field) step.updates
  | .query (.sent event) => anyOf (fun send => Nat.beq send.1.event event) step.sends
  | .query (.handled event) => isEvent event step.consumes
  | .query (.lost event) => isEvent event step.loses
  | _ => false

/-- The step writes a field, or sends, consumes or loses a message, that the literal mentions. The list
of symbols is the same for every step, so the kernel computes it once. -/
def Effect.touches (step : Effect) (literal : Expr) : Bool := anyOf step.changes (symbols Symbol.changeable literal [])

def relevant (p : Protocol) (literals : List Expr) (cause : Cause) : Bool := anyOf (effect p cause).touches literals

/-! ## Predecessors -/

def madeBy (message : Expr) (position : Nat) : Expr := op .eq (of .origin message) (int (.ofNat (Nat.succ position)))

def afterSends (event : Event) (message old : Expr) (sends : List (Send × Nat)) : Expr :=
  List.rec old
    (fun send _ rest => pick (Nat.beq send.1.event event) (choice (madeBy message send.2) (int 1) rest) rest) sends

def afterUpdates (field : Field) (owner keys : Expr) (updates : List Update) : Expr :=
  List.rec (app (.field field) owner keys)
    (fun update _ rest => pick (Nat.beq update.field field)
      (choice (op .eq owner (pick update.global (int 0) (var 0))) (subst var (item keys) (ofTerm update.value))
        (app (.field field) owner keys))
      rest)
    updates

/-- The value of a symbol after the step, in terms of the state before. -/
def Effect.after (step : Effect) (symbol : Symbol) (subject arguments : Expr) : Expr :=
  let old := app symbol subject arguments
  let marked := choice (op .eq subject (var step.own)) (int 1) old
  match symbol with
  | .field field => afterUpdates field subject arguments step.updates
  | .query (.sent event) => afterSends event subject old step.sends
  | .query (.handled event) => pick (isEvent event step.consumes) marked old
  | .query (.lost event) => pick (isEvent event step.loses) marked old
  | _ => old

def atMember (e : Expr) : Expr := open1 e (of .member (bound 0))

/-- What each message of the send holds. -/
def contents (send : Send) (position : Nat) : Expr :=
  .bind .all (disjunction [negated (madeBy (bound 0) position),
    op .and (isFalse (ask (.sent send.event) (bound 0))) <|
    op .and (isTrue (of (.logged send.event) (bound 0))) <|
    op .and (op .eq (ask .sender (bound 0)) (var 0)) <|
    op .and (op .eq (ask .target (bound 0)) (atMember (ofTerm send.target))) <|
    op .and (isTrue (of .machine (ask .target (bound 0)))) <|
    op .and (atMember (ofFormula send.each)) <|
    conjunction <| mapList (fun part => op .eq (ask (.payload send.event part.2) (bound 0)) (atMember (ofTerm part.1)))
      send.payload.zipIdx])

/-- No member has two messages. -/
def atMostOnce (position : Nat) : Expr :=
  .bind .all (.bind .all (disjunction [negated (madeBy (bound 1) position), negated (madeBy (bound 0) position),
    op .ne (of .member (bound 1)) (of .member (bound 0)), op .eq (bound 1) (bound 0)]))

/-- Each member has a message. -/
def atLeastOnce (send : Send) (position : Nat) : Expr :=
  .bind .all (disjunction [negated (ofFormula send.each), isFalse (of .machine (ofTerm send.target)),
    .bind .ex (conjunction [madeBy (bound 0) position, op .eq (of .member (bound 0)) (bound 1)])])

def sending (send : Send × Nat) : Expr :=
  op .and (contents send.1 send.2) (op .and (atMostOnce send.2) (atLeastOnce send.1 send.2))

/-- The node's variables come after the step's. -/
def rename (offset : Nat) (literal : Expr) : Expr := subst (fun i => var (Nat.add offset i)) bound literal

/-- The step is enabled; the literals hold after it; one that it touches was false before it; what it sends. -/
def Effect.facts (step : Effect) (literals : List Expr) : Expr :=
  op .and step.enabled <|
  op .and (conjunction (mapList (fun literal => mapApps step.after (rename (Nat.succ step.own) literal)) literals)) <|
  op .and (disjunction (mapList (fun literal => negated (rename (Nat.succ step.own) literal))
    (filterList step.touches literals))) <|
  conjunction (mapList sending step.sends)

/-! ## Tallies -/

/-- By how much the step changes a term of the node. -/
def Effect.change (step : Effect) (term : Expr) : Expr :=
  op .add (mapApps step.after (rename (Nat.succ step.own) term)) (scale (-1) (rename (Nat.succ step.own) term))

/-- The variable for a send is one of its messages, if it makes any. Those variables start at `first`. -/
def representative (first : Nat) (send : Send × Nat) : Expr :=
  disjunction [madeBy (var (Nat.add first send.2)) send.2, .bind .all (negated (madeBy (bound 0) send.2))]

/-- The members of a range that the step names. -/
def Effect.points (step : Effect) (first : Nat) : Range → List Expr
  | .actors _ => [var 0]
  | .messages event =>
    (pick (isEvent event step.consumes || isEvent event step.loses) [var step.own] [] : List Expr) ++
      mapList (fun send => var (Nat.add first send.2)) (filterList (fun send => Nat.beq send.1.event event) step.sends)

/-- The step is enabled; it increases the total; the variables for its messages; what it sends. -/
def Effect.increases (step : Effect) (first : Nat) (ledger : Ledger) : Expr :=
  op .and step.enabled <|
  op .and (surplus (spread (fun summand => step.change summand.term) (fun summand => step.points first summand.range)
    ledger.summands (step.change ledger.constant))) <|
  op .and (conjunction (mapList (representative first) step.sends)) <|
  conjunction (mapList sending step.sends)

def Ledger.positive (ledger : Ledger) : Expr := surplus (spread Summand.term (fun _ => []) ledger.summands ledger.constant)

end

end Hindsight.Internal
