import Hindsight.Internal.Translate
/-! # Scopes: which variables and symbols each part of a certificate may mention -/
set_option autoImplicit false

namespace Hindsight.Internal

noncomputable section

/-- Each vocabulary contains those before it. -/
inductive Vocabulary where
  | axioms
  | handler
  | property
  | node
  | derivation

def Vocabulary.rank : Vocabulary → Nat
  | .axioms => 0
  | .handler => 1
  | .property => 2
  | .node => 3
  | .derivation => 4

def Symbol.vocabulary : Symbol → Vocabulary
  | .machine | .pure _ => .axioms
  | .field _ => .handler
  | .query _ => .property
  | .logged _ => .node
  | .origin | .member => .derivation

def Vocabulary.has (vocabulary : Vocabulary) (symbol : Symbol) : Bool :=
  Nat.ble symbol.vocabulary.rank vocabulary.rank

/-- The length of a list of terms. -/
def Expr.length (list : Expr) : Nat :=
  Expr.rec (fun _ => nat_lit 0) (fun _ => nat_lit 0) (fun _ => nat_lit 0) (fun _ _ _ _ _ => nat_lit 0)
    (fun _ _ _ _ rest => Nat.succ rest) (fun _ _ _ => nat_lit 0) list

/-- How many arguments a symbol takes after its subject, if the protocol declares it. -/
def Symbol.arity (p : Protocol) : Symbol → Option Nat
  | .pure function => lookup p.pures function
  | .field id => lookup p.fields id
  | .query (.sent event) | .query (.handled event) | .query (.lost event) | .logged event =>
    pick (Nat.ble (Nat.succ event) (lengthOf p.events)) (some 0) none
  | .query (.payload event part) => pick (Nat.blt part (nth 0 p.events event)) (some 0) none
  | _ => some 0

def admits (p : Protocol) (vocabulary : Vocabulary) (symbol : Symbol) (arguments : Expr) : Bool :=
  pick (vocabulary.has symbol) (Option.rec false (Nat.beq arguments.length) (symbol.arity p)) false

def Operator.wellformed : Operator → Bool
  | .div divisor => decide (0 < divisor)
  | _ => true

def Expr.wellformed (p : Protocol) (vocabulary : Vocabulary) (vars : Nat) (e : Expr) : (binders : Nat) → Bool :=
  Expr.rec (motive := fun _ => Nat → Bool) (fun _ _ => true) (fun i _ => Nat.ble (Nat.succ i) vars)
    (fun i binders => Nat.ble (Nat.succ i) binders)
    (fun s _ arguments a b binders => pick (admits p vocabulary s arguments) (pick (a binders) (b binders) false) false)
    (fun o _ _ a b binders => pick o.wellformed (pick (a binders) (b binders) false) false)
    (fun _ _ body binders => body (Nat.succ binders)) e

def distinct {α : Type} [BEq α] : List α → Bool
  | [] => true
  | a :: rest => !rest.contains a && distinct rest

def wellformedUpdate (p : Protocol) (vars : Nat) (update : Update) : Bool :=
  Nat.blt update.field p.fields.length &&
    (ofTerm update.value).wellformed p .handler vars (nth 0 p.fields update.field)

def wellformedSend (p : Protocol) (vars : Nat) (send : Send) : Bool :=
  p.events[send.event]? == some send.payload.length &&
    (ofFormula send.each).wellformed p .handler vars 1 &&
    (ofTerm send.target).wellformed p .handler vars 1 &&
    allOf (fun part => (ofTerm part).wellformed p .handler vars 1) send.payload

def wellformedTransition (p : Protocol) (t : Transition) : Bool :=
  decide ((1 : Int) ≤ t.machine ∧ t.machine ≤ (p.machines : Int)) &&
    t.consumes.all (fun event => Nat.blt event p.events.length && Nat.ble (p.events.getD event 0) t.parameters) &&
    (ofFormula t.guard).wellformed p .handler (t.parameters + 1) 0 &&
    distinct (t.updates.map Update.field) &&
    allOf (wellformedUpdate p (t.parameters + 1)) t.updates &&
    allOf (wellformedSend p (t.parameters + 1)) t.sends

@[irreducible] def wellformedProtocol (p : Protocol) : Bool :=
  allOf (fun formula => (ofFormula formula).wellformed p .axioms 0 0) p.axioms &&
    allOf (fun formula => (ofFormula formula).wellformed p .handler 0 0) p.initial &&
    allOf (wellformedTransition p) p.transitions

@[irreducible] def wellformedProperty (p : Protocol) (property : Formula) : Bool :=
  (ofFormula property).wellformed p .property 0 0

end

end Hindsight.Internal
