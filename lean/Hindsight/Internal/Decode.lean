import Hindsight.Internal.Graph
/-!
# Certificates packed into numbers

Lean elaborates a number far faster than a large term. Nothing here needs a proof: whatever comes out is
checked. A code is read in hexadecimal from its lowest digit, and the exporter's `pack.rs` has the layout.
-/
set_option autoImplicit false

namespace Hindsight.Internal.Decode

noncomputable section

local macro "low% " code:term:max size:num : term => `(Nat.mod $code (nat_lit $size))
local macro "high% " code:term:max size:num : term => `(Nat.div $code (nat_lit $size))

/-- Sixteen to the power of the length that is in the lowest five digits. -/
def span (code : Nat) : Nat := Nat.pow (nat_lit 16) (low% code 0x100000)

def int (code : Nat) : Int :=
  pick (Nat.beq (low% code 2) (nat_lit 0)) (Int.ofNat (high% code 2)) (Int.negSucc (high% code 2))

def symbol (code : Nat) : Symbol :=
  let id := low% (high% code 0x10) 0x10000
  nth Symbol.member [.field id, .machine, .query (.sent id), .query (.handled id), .query .sender, .query .target,
    .query (.payload id (high% code 0x100000)), .logged id, .query (.lost id), .pure id, .origin] (low% code 0x10)

def operator (code : Nat) : Operator :=
  nth (Operator.div (int (high% code 0x10))) [.eq, .ne, .choose, .pair, .add, .and, .or, .le, .lt, .cons,
    .scale (int (high% code 0x10))] (low% code 0x10)

def constant (code : Nat) : Constant := nth (Constant.int (int (Nat.sub code (nat_lit 2)))) [.top, .bottom] code

def leaf (code : Nat) : Expr :=
  nth (Expr.const (constant (high% code 0x10))) [.var (high% code 0x10), .bound (high% code 0x10)] (low% code 0x10)

def branch (inner : Nat → Expr) (kind body leftSpan rightSpan : Nat) : Expr :=
  force (Nat.div (Nat.div body leftSpan) rightSpan) fun head =>
    pick (Nat.beq kind (nat_lit 3))
      (.app (symbol head) (inner (Nat.mod body leftSpan)) (inner (Nat.mod (Nat.div body leftSpan) rightSpan)))
      (pick (Nat.beq kind (nat_lit 4))
        (.op (operator head) (inner (Nat.mod body leftSpan)) (inner (Nat.mod (Nat.div body leftSpan) rightSpan)))
        (.bind (nth .all [.count, .ex] head) (inner (Nat.mod body leftSpan))))

/-- The recursion is on a bound that no code reaches. -/
def expr (code : Nat) : Expr :=
  Nat.rec (motive := fun _ => Nat → Expr) (fun _ => .const .nil)
    (fun _ inner code => Nat.rec (.const .nil)
      (fun code _ => pick (Nat.ble (low% code 0x10) (nat_lit 2)) (leaf code)
        (branch inner (low% code 0x10) (high% code 0x1000000000000000) (span (high% code 0x100000))
          (span (high% code 0x10000000000))))
      code)
    (nat_lit 0x10000) code

def listOnto {α : Type} (item : Nat → α) (code : Nat) (tail : List α) : List α :=
  Nat.rec (motive := fun _ => Nat → List α) (fun _ => tail)
    (fun _ rest code => Nat.rec tail
      (fun code _ => item (Nat.mod (high% code 0x10000000000) (span (high% code 0x100000))) ::
        rest (Nat.div (high% code 0x10000000000) (span (high% code 0x100000))))
      code)
    (nat_lit 0x1000000) code

def exprs (code : Nat) : List Expr := listOnto expr code []

def weightedSet (code : Nat) : Int × Expr :=
  (int (low% code 0x10000000000000000), expr (high% code 0x10000000000000000))

def multiple (code : Nat) : Nat × Int :=
  force (low% code 0x10000) fun fact => force (high% code 0x10000) fun factor => (fact, int factor)

/-- In a box, so that the kernel looks up each tag once. -/
def ruleOf (tag : Nat) : Box ((id rest : Nat) → Rule) :=
  nth ⟨fun id _ => .reflexive id⟩
    [⟨fun _ rest => .split (expr rest)⟩, ⟨fun id _ => .cases id⟩, ⟨fun id _ => .witness id⟩,
      ⟨fun id rest => .instantiate id (expr rest)⟩, ⟨fun id _ => .axiom id⟩, ⟨fun _ rest => .define (expr rest)⟩,
      ⟨fun id rest => .rewrite rest id true⟩, ⟨fun id rest => .rewrite rest id false⟩, ⟨fun id _ => .history id⟩,
      ⟨fun _ rest => .singleton (expr rest)⟩, ⟨fun _ rest => .count (listOnto weightedSet rest [])⟩,
      ⟨fun id rest => .entail id (exprs rest)⟩, ⟨fun id rest => .unrealizable id (exprs rest)⟩,
      ⟨fun _ rest => .refute (listOnto multiple rest [])⟩, ⟨.clash⟩]
    tag

def rule (code : Nat) : Rule :=
  force code fun code => force (low% code 0x10) fun tag =>
    (ruleOf tag).1 (low% (high% code 0x100000) 0x10000) (high% code 0x1000000000)

/-- A derivation comes in pieces, since each rule that is read copies the rest of its number. -/
def derivation (pieces : List Nat) : Derivation := List.rec [] (fun piece _ rest => listOnto rule piece rest) pieces

/-- The nodes, split by the lowest bit of their number, then the next. -/
inductive Tree where
  | leaf (node : Node)
  | fork (even odd : Tree)

def Tree.get (tree : Tree) : Nat → Node :=
  Tree.rec (motive := fun _ => Nat → Node) (fun node _ => node)
    (fun _ _ even odd id => pick (Nat.beq (low% id 2) (nat_lit 0)) (even (high% id 2)) (odd (high% id 2))) tree

end

end Hindsight.Internal.Decode
