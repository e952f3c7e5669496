import Hindsight.Syntax
/-!
# The checker's expressions

Terms, formulas and argument lists as one type of binary tree. The kernel pays for every constructor
of a type at each step of a recursion over it, and several times more for compiled pattern matching
than for a bare recursor, so the functions that visit whole expressions are written with `Expr.rec`.
-/
set_option autoImplicit false

namespace Hindsight.Internal

/-- `if condition then yes else no`, in one step of the kernel. -/
scoped macro "pick " condition:term:max yes:term:max no:term:max : term =>
  `(Bool.rec $no $yes $condition)

/-- The functions of the logic. -/
inductive Symbol where
  | machine
  | pure (function : Pure)
  | field (field : Field)
  | query (query : Query)
  /-- The message is sent at some time in the run. -/
  | logged (event : Event)
  /-- In a predecessor: `j + 1` for a message that the step's send `j` makes, else 0. -/
  | origin
  /-- In a predecessor: the member for which the step makes a message. -/
  | member

/-- `nil` ends a list of terms, `top` a conjunction and `bottom` a disjunction. -/
inductive Constant where
  | int (value : Int)
  | nil
  | top
  | bottom

inductive Operator where
  | add
  | scale (factor : Int)
  | div (divisor : Int)
  /-- Takes a condition and a `pair` of terms. -/
  | choose
  | pair
  | cons
  /-- An entry of a list that is not written out. No well-formed certificate leads to one. -/
  | item (position : Nat)
  | eq
  | ne
  | le
  | lt
  | and
  | or

inductive Binder where
  | count
  | ex
  | all

/-- A symbol takes a subject and a list of further arguments. An unused place holds `nil`. -/
inductive Expr where
  | const (constant : Constant)
  | var (index : Nat)
  | bound (index : Nat)
  | app (symbol : Symbol) (subject arguments : Expr)
  | op (operator : Operator) (left right : Expr)
  | bind (binder : Binder) (body : Expr)

/-- A value in a box. The kernel remembers what it found in a box, and forgets what it found by a tail call. -/
inductive Box (α : Type) where
  | mk (content : α)

noncomputable section

/-- Evaluates a number first, so that equal numbers become equal terms and the kernel's cache finds them. -/
def force {α : Type} (n : Nat) (next : Nat → α) : α :=
  Nat.rec (next (nat_lit 0)) (fun before _ => next (Nat.succ before)) n

/-! ## Equality -/

/-- The kernel remembers the key of each symbol, so comparing keys is cheaper than matching. -/
def Symbol.key : Symbol → Nat
  | .machine => 0
  | .origin => 1
  | .member => 2
  | .query .sender => 3
  | .query .target => 4
  | .pure function => 5 + 12 * function
  | .field id => 6 + 12 * id
  | .query (.sent event) => 7 + 12 * event
  | .query (.handled event) => 8 + 12 * event
  | .query (.lost event) => 9 + 12 * event
  | .logged event => 10 + 12 * event
  | .query (.payload event part) => 11 + 12 * ((event + part) * (event + part) + event)

def intKey : Int → Nat
  | .ofNat n => Nat.mul 2 n
  | .negSucc n => Nat.succ (Nat.mul 2 n)

def Constant.key : Constant → Nat
  | .nil => 0
  | .top => 1
  | .bottom => 2
  | .int value => Nat.add 3 (intKey value)

def Operator.key : Operator → Nat
  | .add => 0
  | .choose => 1
  | .pair => 2
  | .cons => 3
  | .eq => 4
  | .ne => 5
  | .le => 6
  | .lt => 7
  | .and => 8
  | .or => 9
  | .scale factor => 10 + 3 * intKey factor
  | .div divisor => 11 + 3 * intKey divisor
  | .item position => 12 + 3 * position

def Binder.key : Binder → Nat
  | .count => 0
  | .ex => 1
  | .all => 2

namespace Expr

/-- Tells apart any two expressions that differ at the root. -/
def key (e : Expr) : Nat :=
  Expr.rec (fun c => Nat.mul (nat_lit 6) c.key) (fun i => Nat.add (nat_lit 1) (Nat.mul (nat_lit 6) i))
    (fun i => Nat.add (nat_lit 2) (Nat.mul (nat_lit 6) i))
    (fun s _ _ _ _ => Nat.add (nat_lit 3) (Nat.mul (nat_lit 6) s.key))
    (fun o _ _ _ _ => Nat.add (nat_lit 4) (Nat.mul (nat_lit 6) o.key))
    (fun q _ _ => Nat.add (nat_lit 5) (Nat.mul (nat_lit 6) q.key)) e

def same (e : Expr) : Expr → Bool :=
  Expr.rec (motive := fun _ => Expr → Bool)
    (fun c other => Nat.beq (key (const c)) (key other))
    (fun i other => Nat.beq (key (var i)) (key other))
    (fun i other => Nat.beq (key (bound i)) (key other))
    (fun s _ _ sameA sameB other =>
      Expr.rec (fun _ => false) (fun _ => false) (fun _ => false)
        (fun t a b _ _ => pick (Nat.beq s.key t.key) (pick (sameA a) (sameB b) false) false)
        (fun _ _ _ _ _ => false) (fun _ _ _ => false) other)
    (fun o _ _ sameA sameB other =>
      Expr.rec (fun _ => false) (fun _ => false) (fun _ => false) (fun _ _ _ _ _ => false)
        (fun p a b _ _ => pick (Nat.beq o.key p.key) (pick (sameA a) (sameB b) false) false)
        (fun _ _ _ => false) other)
    (fun q _ sameBody other =>
      Expr.rec (fun _ => false) (fun _ => false) (fun _ => false) (fun _ _ _ _ _ => false)
        (fun _ _ _ _ _ => false) (fun r body _ => pick (Nat.beq q.key r.key) (sameBody body) false) other)
    e

/-! ## Shorthands -/

def int (value : Int) : Expr := const (.int value)
def of (symbol : Symbol) (subject : Expr) : Expr := app symbol subject (const .nil)
def isTrue (e : Expr) : Expr := op .ne e (const (.int 0))
def isFalse (e : Expr) : Expr := op .eq e (const (.int 0))
def choice (condition yes no : Expr) : Expr := op .choose condition (op .pair yes no)
def scale (factor : Int) (e : Expr) : Expr := op (.scale factor) e (const .nil)

def conjunction (parts : List Expr) : Expr := List.rec (const .top) (fun part _ rest => op .and part rest) parts
def disjunction (parts : List Expr) : Expr := List.rec (const .bottom) (fun part _ rest => op .or part rest) parts

/-- An entry of a list of terms. -/
def item : Expr → Nat → Expr
  | op .cons first _, 0 => first
  | op .cons _ rest, position + 1 => item rest position
  | list, position => op (.item position) list (const .nil)

/-! ## Negation -/

def negatedOp (a b notA notB : Expr) : Operator → Expr
  | .eq => op .ne a b
  | .ne => op .eq a b
  | .le => op .lt b a
  | .lt => op .le b a
  | .and => op .or notA notB
  | .or => op .and notA notB
  | other => isFalse (op other a b)

def negatedConst : Constant → Expr
  | .top => const .bottom
  | .bottom => const .top
  | other => isFalse (const other)

def negatedBind (body notBody : Expr) : Binder → Expr
  | .ex => bind .all notBody
  | .all => bind .ex notBody
  | .count => isFalse (bind .count body)

def negated (e : Expr) : Expr :=
  Expr.rec negatedConst (fun i => isFalse (var i)) (fun i => isFalse (bound i))
    (fun s a b _ _ => isFalse (app s a b)) (fun o a b notA notB => negatedOp a b notA notB o)
    (fun q body notBody => negatedBind body notBody q) e

/-! ## Substitution -/

/-- Replaces the variables, given the number of binders around them. -/
def mapLeaves (onVar onBound : Nat → Nat → Expr) (e : Expr) : Nat → Expr :=
  Expr.rec (motive := fun _ => Nat → Expr) (fun c _ => const c) onVar onBound
    (fun s _ _ a b depth => app s (a depth) (b depth)) (fun o _ _ a b depth => op o (a depth) (b depth))
    (fun q _ body depth => bind q (body (Nat.succ depth))) e

/-- The same expression, for use under `binders` more binders. -/
def lift (e : Expr) (binders : Nat) : Expr :=
  pick (Nat.beq binders (nat_lit 0)) e
    (mapLeaves (fun i _ => var i) (fun i depth => pick (Nat.ble depth i) (bound (Nat.add i binders)) (bound i))
      e (nat_lit 0))

/-- Puts `vars i` for `var i`, and `loose j` for the loose `bound j`. -/
def subst (vars loose : Nat → Expr) (e : Expr) : Expr :=
  mapLeaves (fun i depth => lift (vars i) depth)
    (fun i depth => pick (Nat.ble depth i) (lift (loose (Nat.sub i depth)) depth) (bound i)) e (nat_lit 0)

/-- The body of a binder, at `value`. -/
def open1 (body value : Expr) : Expr := subst var (fun _ => value) body

/-- Replaces every application, innermost first. -/
def mapApps (replace : Symbol → Expr → Expr → Expr) (e : Expr) : Expr :=
  Expr.rec const var bound (fun s _ _ a b => replace s a b) (fun o _ _ a b => op o a b)
    (fun q _ body => bind q body) e

/-- Rebuilds a node, unless it is `old`. -/
local macro "unless% " old:term:max new:term:max node:term:max rebuilt:term:max : term =>
  `(pick (same $old $node) $new $rebuilt)

def replaceLeaf (old new e : Expr) : Expr :=
  Expr.rec (fun c => unless% old new (const c) (const c)) (fun i => unless% old new (var i) (var i)) bound
    (fun s _ _ a b => app s a b) (fun o _ _ a b => op o a b) (fun q _ body => bind q body) e

def replaceApp (old new e : Expr) : Expr :=
  Expr.rec const var bound (fun s a b newA newB => unless% old new (app s a b) (app s newA newB))
    (fun o _ _ a b => op o a b) (fun q _ body => bind q body) e

def replaceOther (old new e : Expr) : Expr :=
  Expr.rec const var bound (fun s _ _ a b => app s a b) (fun o a b newA newB => unless% old new (op o a b) (op o newA newB))
    (fun q body newBody => unless% old new (bind q body) (bind q newBody)) e

/-- Replaces the outermost occurrences of the closed term `old`, which it compares only with nodes of its own kind. -/
def replace (old : Expr) : (new e : Expr) → Expr :=
  Expr.rec (motive := fun _ => Expr → Expr → Expr) (fun c => replaceLeaf (const c)) (fun i => replaceLeaf (var i))
    (fun _ _ e => e) (fun s a b _ _ => replaceApp (app s a b)) (fun o a b _ _ => replaceOther (op o a b))
    (fun q body _ => replaceOther (bind q body)) old

/-- Adds the symbols of the expression that pass `test` to a list. -/
def symbols (test : Symbol → Bool) (e : Expr) : List Symbol → List Symbol :=
  Expr.rec (motive := fun _ => List Symbol → List Symbol) (fun _ rest => rest) (fun _ rest => rest)
    (fun _ rest => rest) (fun s _ _ a b rest => pick (test s) (s :: a (b rest)) (a (b rest)))
    (fun _ _ _ a b rest => a (b rest)) (fun _ _ body rest => body rest) e

end Expr

/-! ## Lists, for the kernel -/

def mapList {α β : Type} (f : α → β) (list : List α) : List β := List.rec [] (fun a _ rest => f a :: rest) list

def anyOf {α : Type} (test : α → Bool) (list : List α) : Bool :=
  List.rec false (fun a _ rest => pick (test a) true rest) list

def allOf {α : Type} (test : α → Bool) (list : List α) : Bool :=
  List.rec true (fun a _ rest => pick (test a) rest false) list

def nth {α : Type} (otherwise : α) (list : List α) : Nat → α :=
  List.rec (motive := fun _ => Nat → α) (fun _ => otherwise)
    (fun a _ rest position => Nat.rec a (fun before _ => rest before) position) list

def lookup {α : Type} (list : List α) : Nat → Option α :=
  List.rec (motive := fun _ => Nat → Option α) (fun _ => none)
    (fun a _ rest position => Nat.rec (some a) (fun before _ => rest before) position) list

def lengthOf {α : Type} (list : List α) : Nat := List.rec (nat_lit 0) (fun _ _ rest => Nat.succ rest) list

def filterList {α : Type} (test : α → Bool) (list : List α) : List α :=
  List.rec [] (fun a _ rest => pick (test a) (a :: rest) rest) list

end

end Hindsight.Internal
