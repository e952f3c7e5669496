import Hindsight.Semantics
import Hindsight.Internal.Wellformed
import Hindsight.Internal.Linear
import Hindsight.Internal.Ledger
/-!
# The proof rules, and the replay of one derivation

Each rule gives the fact that each of its subbranches adds, or `none` if it does not apply.
-/
set_option autoImplicit false

namespace Hindsight.Internal
open Expr

inductive Rule where
  | split (formula : Expr)
  | cases (fact : Nat)
  | witness (fact : Nat)
  | instantiate (fact : Nat) (term : Expr)
  | «axiom» (position : Nat)
  | define (term : Expr)
  | rewrite (equality fact : Nat) (reverse : Bool)
  | history (fact : Nat)
  | singleton (term : Expr)
  | count (sets : List (Int × Expr))
  | entail (node : Nat) (terms : List Expr)
  | unrealizable (node : Nat) (terms : List Expr)
  | refute (core : List (Nat × Int))
  | clash (fact other : Nat)
  | reflexive (fact : Nat)

/-- A proof tree in prefix order. -/
abbrev Derivation := List Rule

/-- The claim that at no point of any run is the ledger's total positive, whatever the node's variables are. -/
structure Tally where
  ledger : Ledger
  /-- Refutes that it is positive in an initial state. -/
  initial : Derivation
  /-- For each causally relevant cause, refutes that the step increases it. -/
  predecessors : List (Cause × Derivation)

/-- The claim that at no point of any run do all the literals hold, whatever the variables are. -/
structure Node where
  stage : Nat
  vars : Nat
  literals : List Expr
  /-- Refutes the literals in an initial state. -/
  initial : Derivation
  /-- One for each causally relevant cause, in ascending order. -/
  predecessors : List (Cause × Derivation)
  /-- A further claim, which `entail` uses in place of the literals. -/
  tally : Option Tally := none

/-- A branch's facts with their positions, the newest first. They come in blocks of 16, which a search can skip:
`earlier` is the facts below `start`, where this fact's block begins. -/
inductive Facts where
  | none
  | add (position : Nat) (fact : Expr) (older : Facts) (start : Nat) (earlier : Facts)

/-- The branches that are still open, each with its number of variables. -/
inductive Branches where
  | none
  | add (vars : Nat) (facts : Facts) (later : Branches)

structure Context where
  protocol : Protocol
  node : Nat → Option Node
  /-- Nodes of a stage below this one hold at no point of the run up to the present. -/
  entailBelow : Nat
  /-- Nodes of a stage below this one hold at no point of any run. -/
  unrealizableBelow : Nat

noncomputable section

namespace Facts

def get (facts : Facts) (id : Nat) : Option Expr :=
  Facts.rec .none
    (fun position fact _ start _ older earlier => pick (Nat.ble start id) (pick (Nat.beq position id) (some fact) older) earlier)
    facts

def push (fact : Expr) (facts : Facts) : Facts :=
  Facts.rec (add (nat_lit 0) fact .none (nat_lit 0) .none)
    (fun position _ _ start earlier _ _ => pick (Nat.beq (Nat.sub position start) (nat_lit 15))
      (add (Nat.succ position) fact facts (Nat.succ position) facts) (add (Nat.succ position) fact facts start earlier))
    facts

/-- A conjunction is added as its parts. -/
def assume (fact : Expr) : (facts : Facts) → Facts :=
  Expr.rec (motive := fun _ => Facts → Facts)
    (fun c facts => pick (Nat.beq c.key Constant.top.key) facts (push (const c) facts))
    (fun i => push (var i)) (fun i => push (bound i)) (fun s a b _ _ => push (app s a b))
    (fun o a b first rest facts => pick (Nat.beq o.key Operator.and.key) (rest (first facts)) (push (op o a b) facts))
    (fun q body _ => push (.bind q body)) fact

end Facts

abbrev Subbranches := Option (List Expr)

def andThen {α β : Type} (first : Option α) (next : α → Option β) : Option β := Option.rec none next first

def Context.inScope (c : Context) (vars binders : Nat) (e : Expr) : Bool :=
  e.wellformed c.protocol .derivation vars binders

namespace Rules

def split (c : Context) (vars : Nat) (formula : Expr) : Subbranches :=
  pick (c.inScope vars (nat_lit 0) formula) (some [formula, negated formula]) none

def disjuncts (e : Expr) : List Expr :=
  Expr.rec (fun c => pick (Nat.beq c.key Constant.bottom.key) [] [const c]) (fun i => [var i]) (fun i => [bound i])
    (fun s a b _ _ => [app s a b]) (fun o a b _ rest => pick (Nat.beq o.key Operator.or.key) (a :: rest) [op o a b])
    (fun q body _ => [.bind q body]) e

def cases : Expr → Subbranches
  | op .or first rest => some (first :: disjuncts rest)
  | const .bottom => some []
  | op .ne a b => some [op .lt a b, op .lt b a]
  | _ => none

def witness (vars : Nat) : Expr → Subbranches
  | .bind .ex body => some [open1 body (var vars)]
  | _ => none

def instantiate (c : Context) (vars : Nat) (term : Expr) : Expr → Subbranches
  | .bind .all body => pick (c.inScope vars (nat_lit 0) term) (some [open1 body term]) none
  | _ => none

def «axiom» (c : Context) (position : Nat) : Subbranches :=
  andThen (lookup c.protocol.axioms position) fun formula => some [ofFormula formula]

/-- The integers that are neither null nor an actor. -/
def strangers : Expr := conjunction [isTrue (bound 0), isFalse (of .machine (bound 0))]

def definition (term : Expr) : Expr → Subbranches
  | op .choose condition (op .pair yes no) =>
    some [op .or (op .and condition (op .and (op .eq term yes) (const .top)))
      (op .or (op .and (negated condition) (op .and (op .eq term no) (const .top))) (const .bottom))]
  | op (.div divisor) dividend _ =>
    pick (decide (0 < divisor))
      (some [conjunction [op .le (scale divisor term) dividend,
        op .lt dividend (op .add (scale divisor term) (int divisor))]])
      none
  | .bind .count set => pick (same set strangers) (some [op .le term (int 0)]) (some [op .le (int 0) term])
  | _ => none

def define (c : Context) (vars : Nat) (term : Expr) : Subbranches :=
  pick (c.inScope vars (nat_lit 0) term) (definition term term) none

def rewrite (reverse : Bool) (fact : Expr) : Expr → Subbranches
  | op .eq a b => some [pick reverse (replace b a fact) (replace a b fact)]
  | _ => none

def history : Expr → Subbranches
  | op .ne (app (.query (.handled event)) id rest) (const (.int (.ofNat 0))) =>
    some [isTrue (app (.query (.sent event)) id rest)]
  | op .ne (app (.query (.sent event)) id rest) (const (.int (.ofNat 0))) => some [isTrue (app (.logged event) id rest)]
  | _ => none

def singleton (c : Context) (vars : Nat) (term : Expr) : Subbranches :=
  pick (c.inScope vars (nat_lit 0) term)
    (some [disjunction [conjunction [isTrue term, isFalse (of .machine term)],
      op .eq (.bind .count (op .eq (bound 0) term)) (int 1)]])
    none

def weighted (size : Expr → Expr) : List (Int × Expr) → Expr
  | [] => int 0
  | (coefficient, set) :: rest => op .add (scale coefficient (size set)) (weighted size rest)

def indicator (set : Expr) : Expr := choice set (int 1) (int 0)

def count (c : Context) (vars : Nat) (sets : List (Int × Expr)) : Subbranches :=
  pick (Nat.ble sets.length 64 && allOf (fun set => c.inScope vars 1 set.2) sets)
    (some [disjunction [op .le (weighted (.bind .count) sets) (int 0),
      .bind .ex (op .lt (int 0) (weighted indicator sets))]])
    none

/-- One subbranch for the negation of each literal, at `terms`. -/
def negatedInstance (c : Context) (vars below : Nat) (terms : List Expr) (node : Node) (literals : List Expr) :
    Subbranches :=
  pick (pick (Nat.ble (Nat.succ node.stage) below)
      (pick (Nat.beq (lengthOf terms) node.vars) (allOf (c.inScope vars (nat_lit 0)) terms) false) false)
    (some (mapList (fun literal => subst (nth (const .nil) terms) bound (negated literal)) literals))
    none

/-- The terms are the node's variables, and then the points. -/
def balanced (c : Context) (vars : Nat) (terms : List Expr) (node : Node) (tally : Tally) : Subbranches :=
  pick (pick (Nat.ble (Nat.succ node.stage) c.entailBelow) (allOf (c.inScope vars (nat_lit 0)) terms) false)
    (some (balance (spread (fun summand => subst (nth (const .nil) terms) bound summand.term)
      (fun summand => pointsOf summand.index (terms.drop node.vars)) tally.ledger.summands
      (subst (nth (const .nil) terms) bound tally.ledger.constant))))
    none

def entail (c : Context) (vars : Nat) (terms : List Expr) (node : Node) : Subbranches :=
  Option.rec (negatedInstance c vars c.entailBelow terms node node.literals) (balanced c vars terms node) node.tally

/-- The symbols whose final values the log does not give. -/
def beyondHistory : Symbol → Bool
  | .field _ | .query (.handled _) | .query (.lost _) => true
  | _ => false

def againstLog : Symbol → Symbol
  | .query (.sent event) => .logged event
  | other => other

def unrealizable (c : Context) (vars : Nat) (terms : List Expr) (node : Node) : Subbranches :=
  pick (allOf (fun literal => (symbols beyondHistory literal []).isEmpty) node.literals)
    (negatedInstance c vars c.unrealizableBelow terms node
      (mapList (mapApps fun symbol => app (againstLog symbol)) node.literals))
    none

def combine (facts : Facts) (core : List (Nat × Int)) : Option Linear :=
  List.rec (some .start)
    (fun part _ rest => andThen rest fun sum => andThen (facts.get part.1) <|
      Int.rec (motive := fun _ => Expr → Option Linear) (fun k => Linear.addFact k (nat_lit 0) sum)
        (fun k => Linear.addFact (nat_lit 0) (Nat.succ k) sum) part.2)
    core

def refute (facts : Facts) (core : List (Nat × Int)) : Subbranches :=
  andThen (combine facts core) fun sum => pick sum.positive (some []) none

def clash (fact other : Expr) : Subbranches := pick (same (negated fact) other) (some []) none

def reflexive : Expr → Subbranches
  | op .ne a b => pick (same a b) (some []) none
  | _ => none

end Rules

def Branches.push (vars : Nat) (facts : Facts) (later : Branches) (added : Subbranches) : Option Branches :=
  andThen added fun added => some (List.rec later (fun fact _ rest => add vars (Facts.assume fact facts) rest) added)

/-- Replaces the first open branch by the rule's subbranches. The cases are in the order of `Rule`'s constructors, and
are closed, so that the kernel does not copy them. -/
def Rule.apply (rule : Rule) : (c : Context) → (vars : Nat) → (facts : Facts) → (later : Branches) → Option Branches :=
  Rule.rec (motive := fun _ => Context → Nat → Facts → Branches → Option Branches)
    (fun formula c vars facts later => later.push vars facts (Rules.split c vars formula))
    (fun id _ vars facts later => later.push vars facts (andThen (facts.get id) Rules.cases))
    (fun id _ vars facts later => later.push (Nat.succ vars) facts (andThen (facts.get id) (Rules.witness vars)))
    (fun id term c vars facts later => later.push vars facts (andThen (facts.get id) (Rules.instantiate c vars term)))
    (fun position c vars facts later => later.push vars facts (Rules.axiom c position))
    (fun term c vars facts later => later.push vars facts (Rules.define c vars term))
    (fun equality id reverse _ vars facts later => later.push vars facts <|
      andThen (facts.get id) fun fact => andThen (facts.get equality) (Rules.rewrite reverse fact))
    (fun id _ vars facts later => later.push vars facts (andThen (facts.get id) Rules.history))
    (fun term c vars facts later => later.push vars facts (Rules.singleton c vars term))
    (fun sets c vars facts later => later.push vars facts (Rules.count c vars sets))
    (fun id terms c vars facts later => later.push vars facts (andThen (c.node id) (Rules.entail c vars terms)))
    (fun id terms c vars facts later => later.push vars facts (andThen (c.node id) (Rules.unrealizable c vars terms)))
    (fun core _ vars facts later => later.push vars facts (Rules.refute facts core))
    (fun id other _ vars facts later => later.push vars facts <|
      andThen (facts.get id) fun fact => andThen (facts.get other) (Rules.clash fact))
    (fun id _ vars facts later => later.push vars facts (andThen (facts.get id) Rules.reflexive))
    rule

/-- The kernel unwinds its stack to unfold a definition, so a long derivation does not overflow it. -/
def resume (rest : Branches → Bool) (branches : Branches) : Bool := rest branches

def replay (c : Context) (derivation : Derivation) : Branches → Bool :=
  List.rec (motive := fun _ => Branches → Bool) (fun branches => Branches.rec true (fun _ _ _ _ => false) branches)
    (fun rule _ rest branches =>
      Branches.rec false (fun vars facts later _ => Option.rec false (resume rest) (rule.apply c vars facts later))
        branches)
    derivation

/-- The derivation shows that no values of the variables satisfy the facts. -/
def refutation (c : Context) (vars : Nat) (facts : Expr) (derivation : Derivation) : Bool :=
  replay c derivation (.add vars (Facts.assume facts .none) .none)

end

end Hindsight.Internal
