import Hindsight.Internal.TranslateSound
/-!
# The semantics of terms and formulas, in a form that unfolds quickly

An export shows what each formula says by unfolding it, in the elaborator and then in the kernel. Both take several
times longer over the definitions of `Hindsight.Semantics` than over a bare recursor.
-/
set_option autoImplicit false

namespace Hindsight.Internal.Unfold

noncomputable section

local macro "meaning% " recursor:term:max : term =>
  `(@$recursor
    (fun _ => World → State → List Int → List Int → Int)
    (fun _ => World → State → List Int → List Int → Prop)
    (fun _ => World → State → List Int → List Int → List Int)
    (fun _ => (Prop → Prop → Prop) → Prop → World → State → List Int → List Int → Prop)
    (fun value _ _ _ _ => value)
    (fun index _ _ vars _ => nth 0 vars index)
    (fun index _ _ _ bound => List.getD bound index 0)
    (fun _ actor w s vars bound => w.machine (actor w s vars bound))
    (fun id _ _ actor keys w s vars bound => s.field id (actor w s vars bound) (keys w s vars bound))
    (fun id _ arguments w s vars bound => w.pure id (arguments w s vars bound))
    (fun asked _ message w s vars bound => s.query asked (message w s vars bound))
    (fun _ _ left right w s vars bound => (left w s vars bound : Int) + right w s vars bound)
    (fun factor _ operand w s vars bound => (factor : Int) * operand w s vars bound)
    (fun _ divisor operand w s vars bound => (operand w s vars bound : Int) / divisor)
    (fun _ _ _ condition yes no w s vars bound =>
      Hindsight.choose (condition w s vars bound) (yes w s vars bound) (no w s vars bound))
    (fun _ body w s vars bound => w.count fun x => body w s vars (x :: bound))
    -- `eq`, `ne`, `le`, `lt`, `and`, `or`, `ex` and `all`
    (fun _ _ left right w s vars bound => left w s vars bound = right w s vars bound)
    (fun _ _ left right w s vars bound => left w s vars bound ≠ right w s vars bound)
    (fun _ _ left right w s vars bound => (left w s vars bound : Int) ≤ right w s vars bound)
    (fun _ _ left right w s vars bound => (left w s vars bound : Int) < right w s vars bound)
    (fun _ parts => parts And True)
    (fun _ parts => parts Or False)
    (fun _ body w s vars bound => ∃ x : Int, body w s vars (x :: bound))
    (fun _ body w s vars bound => ∀ x : Int, body w s vars (x :: bound))
    -- A list of terms, and a list of formulas with its connective
    (fun _ _ _ _ => [])
    (fun _ _ first rest w s vars bound => first w s vars bound :: rest w s vars bound)
    (fun _ empty _ _ _ _ => empty)
    (fun _ others first rest join empty w s vars bound => List.rec (motive := fun _ => Prop) (first w s vars bound)
      (fun _ _ _ => join (first w s vars bound) (rest join empty w s vars bound)) others))

def term (t : Term) : World → State → List Int → List Int → Int := (meaning% Term.rec) t
def terms (ts : List Term) : World → State → List Int → List Int → List Int := (meaning% Term.rec_1) ts
def formula (f : Formula) : World → State → List Int → List Int → Prop := (meaning% Formula.rec) f
def joined (parts : List Formula) : (Prop → Prop → Prop) → Prop → World → State → List Int → List Int → Prop :=
  (meaning% Term.rec_2) parts

end

variable {w : World} {s : State} {vars : List Int}

private theorem both {α β γ : Type} (f : α → β → γ) {a a' : α} {b b' : β} (left : a = a') (right : b = b') :
    f a b = f a' b' := by rw [left, right]

mutual
theorem term_eq (bound : List Int) : ∀ t : Term, term t w s vars bound = t.value w s vars bound
  | .int _ | .bound _ => rfl
  | .var index => nth_eq vars index
  | .machine actor => congrArg w.machine (term_eq bound actor)
  | .field id actor keys => both (s.field id) (term_eq bound actor) (terms_eq bound keys)
  | .pure id arguments => congrArg (w.pure id) (terms_eq bound arguments)
  | .query asked message => congrArg (s.query asked) (term_eq bound message)
  | .add left right => both (fun a b : Int => a + b) (term_eq bound left) (term_eq bound right)
  | .scale factor operand => congrArg (factor * ·) (term_eq bound operand)
  | .div operand divisor => congrArg (· / divisor) (term_eq bound operand)
  | .choose condition yes no =>
    congr (both Hindsight.choose (formula_eq bound condition) (term_eq bound yes)) (term_eq bound no)
  | .count body => congrArg w.count (funext fun x => formula_eq (x :: bound) body)

theorem terms_eq (bound : List Int) : ∀ ts : List Term, terms ts w s vars bound = Term.values w s vars bound ts
  | [] => rfl
  | first :: rest => both List.cons (term_eq bound first) (terms_eq bound rest)

theorem formula_eq (bound : List Int) : ∀ f : Formula, formula f w s vars bound = f.Holds w s vars bound
  | .eq left right => both Eq (term_eq bound left) (term_eq bound right)
  | .ne left right => both Ne (term_eq bound left) (term_eq bound right)
  | .le left right => both (fun a b : Int => a ≤ b) (term_eq bound left) (term_eq bound right)
  | .lt left right => both (fun a b : Int => a < b) (term_eq bound left) (term_eq bound right)
  | .and parts => all_eq bound parts
  | .or parts => any_eq bound parts
  | .ex body => congrArg Exists (funext fun x => formula_eq (x :: bound) body)
  | .all body => congrArg (fun P : Int → Prop => ∀ x, P x) (funext fun x => formula_eq (x :: bound) body)

theorem all_eq (bound : List Int) : ∀ parts : List Formula,
    joined parts And True w s vars bound = Formula.All w s vars bound parts
  | [] => rfl
  | first :: rest => by
    have here := formula_eq bound first
    have later := all_eq bound rest
    cases rest
    · exact here
    · exact both And here later

theorem any_eq (bound : List Int) : ∀ parts : List Formula,
    joined parts Or False w s vars bound = Formula.Any w s vars bound parts
  | [] => rfl
  | first :: rest => by
    have here := formula_eq bound first
    have later := any_eq bound rest
    cases rest
    · exact here
    · exact both Or here later
end

theorem of_holds {f : Formula} {b : Prop} (h : f.Holds w s vars []) (reads : formula f w s vars [] ↔ b) : b :=
  reads.1 ((formula_eq [] f).mpr h)

end Hindsight.Internal.Unfold
