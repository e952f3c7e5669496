import Hindsight.Internal.ExprSound
import Hindsight.Internal.Span
/-! # Arithmetic on spans loses no integer, and the cells hold them all -/
set_option autoImplicit false

namespace Hindsight.Internal

/-- If there is a result, it is this one. -/
def Gives {α : Type} (result : Option α) (a : α) : Prop := ∀ b, result = some b → b = a

def Decides (result : Option Bool) (claim : Prop) : Prop := ∀ holds, result = some holds → (claim ↔ holds = true)

theorem gives_some {α : Type} {a : α} : Gives (some a) a := fun _ h => (Option.some.inj h).symm

theorem Gives.map {α β : Type} {result : Option α} {a : α} (h : Gives result a) (f : α → β) :
    Gives (result.map f) (f a) := by
  cases result with
  | none => exact nofun
  | some b => rw [h b rfl]; exact gives_some

theorem Gives.bind {α β : Type} {result : Option α} {a : α} {f : α → Option β} {b : β} (h : Gives result a)
    (next : Gives (f a) b) : Gives (result.bind f) b := by
  cases result with
  | none => exact nofun
  | some c => rw [h c rfl]; exact next

theorem Gives.decides {result : Option Bool} {claim : Prop} [Decidable claim] (h : Gives result (decide claim)) :
    Decides result claim := fun holds found => by rw [h holds found]; exact decide_eq_true_iff.symm

theorem Decides.congr {result : Option Bool} {a b : Prop} (h : Decides result a) (same : b ↔ a) : Decides result b :=
  fun holds found => same.trans (h holds found)

theorem provided_eq_some {α : Type} {condition : Bool} {result : Option α} {a : α}
    (h : provided condition result = some a) : condition = true ∧ result = some a := by
  cases condition
  · cases h
  · exact ⟨rfl, h⟩

theorem gives_provided {α : Type} {condition : Bool} {result : Option α} {a : α}
    (h : condition = true → Gives result a) : Gives (provided condition result) a :=
  fun b found => h (provided_eq_some found).1 b (provided_eq_some found).2

theorem any_eq_true {α : Type} {result : Option α} {test : α → Bool} (h : result.any test = true) :
    ∃ x, result = some x ∧ test x = true := by
  cases result with
  | none => cases h
  | some x => exact ⟨x, rfl, h⟩

theorem intLe_iff {a b : Int} : intLe a b = true ↔ a ≤ b := by
  rcases a with m | m <;> rcases b with n | n
  · exact Iff.trans (iff_of_eq Nat.ble_eq) (by simp only [Int.ofNat_eq_natCast]; omega)
  · exact iff_of_false Bool.false_ne_true (by simp only [Int.negSucc_eq, Int.ofNat_eq_natCast]; omega)
  · exact iff_of_true rfl (by simp only [Int.negSucc_eq, Int.ofNat_eq_natCast]; omega)
  · exact Iff.trans (iff_of_eq (@Nat.ble_eq n m)) (by simp only [Int.negSucc_eq]; omega)

theorem intEq_iff : ∀ {a b : Int}, intEq a b = true ↔ a = b
  | .ofNat _, .ofNat _ | .negSucc _, .negSucc _ =>
    ⟨fun h => congrArg _ (Nat.eq_of_beq_eq_true h), fun h => by cases h; exact Nat.beq_refl _⟩
  | .ofNat _, .negSucc _ | .negSucc _, .ofNat _ => iff_of_false Bool.false_ne_true nofun

namespace Span

structure Has (span : Span) (x : Int) : Prop where
  low : ∀ bound, span.low = some bound → bound ≤ x
  high : ∀ bound, span.high = some bound → x ≤ bound

inductive Have : List Span → List Int → Prop where
  | nil : Have [] []
  | cons {span : Span} {x : Int} {spans : List Span} {xs : List Int} :
    span.Has x → Have spans xs → Have (span :: spans) (x :: xs)

variable {a b : Span} {x y : Int} {spans : List Span} {xs : List Int}

theorem has_exact : (exact x).Has x :=
  ⟨fun _ h => Int.le_of_eq (Option.some.inj h).symm, fun _ h => Int.le_of_eq (Option.some.inj h)⟩

theorem has_unknown : unknown.Has x := ⟨nofun, nofun⟩

theorem Has.eq (h : (exact y).Has x) : y = x := Int.le_antisymm (h.low y rfl) (h.high y rfl)

theorem Has.value (h : a.Has x) : Gives a.value x := by
  cases a with
  | exact => rw [h.eq]; exact gives_some
  | within => exact nofun

theorem values_cons : values (a :: spans) = a.value.bind fun x => (values spans).map (x :: ·) := by
  cases a with
  | within => rfl
  | exact x =>
    show (Option.rec none (some <| x :: ·) (values spans) : Option (List Int)) = _
    cases values spans <;> rfl

theorem Have.values (h : Have spans xs) : Gives (values spans) xs := by
  induction h with
  | nil => exact gives_some
  | cons first _ ih => rw [values_cons]; exact first.value.bind (ih.map _)

theorem Have.nth (h : Have spans xs) : ∀ index, (Internal.nth (exact 0) spans index).Has (xs.getD index 0) := by
  induction h with
  | nil => intro _; rw [List.getD_nil]; exact has_exact
  | cons first _ ih =>
    intro index
    cases index
    · rw [List.getD_cons_zero]; exact first
    · rw [List.getD_cons_succ]; exact ih _

theorem Has.exactly {α : Type} {P : α → Prop} {both : Int → Int → α} {otherwise : α} (first : a.Has x) (second : b.Has y)
    (yes : P (both x y)) (no : P otherwise) : P (Span.exactly a b both otherwise) := by
  cases a <;> cases b
  · rw [first.eq, second.eq]; exact yes
  all_goals exact no

/-! ## Arithmetic -/

theorem Has.add (first : a.Has x) (second : b.Has y) : (a.add b).Has (x + y) := by
  refine first.exactly (P := (Has · (x + y))) second has_exact ?_
  constructor <;> intro _ h <;> have ⟨_, left, h⟩ := Option.bind_eq_some_iff.1 h <;>
    obtain ⟨_, right, rfl⟩ := Option.map_eq_some_iff.1 h
  · exact Int.add_le_add (first.low _ left) (second.low _ right)
  · exact Int.add_le_add (first.high _ left) (second.high _ right)

theorem Has.rising {f : Int → Int} (h : a.Has x) (rises : ∀ {x y}, x ≤ y → f x ≤ f y) :
    (within (a.low.map f) (a.high.map f)).Has (f x) := by
  constructor <;> intro _ found <;> obtain ⟨_, bound, rfl⟩ := Option.map_eq_some_iff.1 found
  · exact rises (h.low _ bound)
  · exact rises (h.high _ bound)

theorem Has.falling {f : Int → Int} (h : a.Has x) (falls : ∀ {x y}, x ≤ y → f y ≤ f x) :
    (within (a.high.map f) (a.low.map f)).Has (f x) := by
  constructor <;> intro _ found <;> obtain ⟨_, bound, rfl⟩ := Option.map_eq_some_iff.1 found
  · exact falls (h.high _ bound)
  · exact falls (h.low _ bound)

theorem Has.scale (h : a.Has x) (factor : Int) : (a.scale factor).Has (factor * x) := by
  cases a with
  | exact => rw [h.eq]; exact has_exact
  | within =>
    rw [Span.scale]
    cases sign : decide (0 ≤ factor)
    · have := of_decide_eq_false sign
      exact h.falling (f := (factor * ·)) (Int.mul_le_mul_of_nonpos_left (by omega))
    · exact h.rising (f := (factor * ·)) (Int.mul_le_mul_of_nonneg_left · (of_decide_eq_true sign))

theorem Has.div (h : a.Has x) (divisor : Int) : (a.div divisor).Has (x / divisor) := by
  cases a with
  | exact => rw [h.eq]; exact has_exact
  | within =>
    rw [Span.div]
    cases sign : decide (0 < divisor)
    · exact has_unknown
    · exact h.rising (f := (· / divisor)) (Int.ediv_le_ediv (of_decide_eq_true sign))

/-! ## Comparison -/

theorem Has.below (first : a.Has x) (second : b.Has y) (h : a.below b = true) : x < y := by
  unfold Span.below at h
  cases high : a.high <;> cases low : b.low <;> rw [high, low] at h
  case some.some top bottom =>
    have := first.high _ high
    have := second.low _ low
    have : ¬bottom ≤ top := fun le => by simp only [intLe_iff.2 le] at h; cases h
    omega
  all_goals cases h

theorem Has.atMost (first : a.Has x) (second : b.Has y) (h : a.atMost b = true) : x ≤ y := by
  unfold Span.atMost at h
  cases high : a.high <;> cases low : b.low <;> rw [high, low] at h
  case some.some => exact Int.le_trans (first.high _ high) (Int.le_trans (intLe_iff.1 h) (second.low _ low))
  all_goals cases h

theorem Has.apart (first : a.Has x) (second : b.Has y) (h : a.apart b = true) : x ≠ y := by
  unfold Span.apart at h
  cases below : a.below b
  · rw [below] at h; exact Int.ne_of_gt (second.below first h)
  · exact Int.ne_of_lt (first.below second below)

theorem Has.less (first : a.Has x) (second : b.Has y) : Decides (a.less b) (x < y) := by
  refine Gives.decides ?_
  unfold Span.less
  cases below : a.below b
  · exact gives_provided fun h => by rw [decide_eq_false (Int.not_lt.2 (second.atMost first h))]; exact gives_some
  · rw [decide_eq_true (first.below second below)]; exact gives_some

theorem Has.equal (first : a.Has x) (second : b.Has y) : Decides (a.equal b) (x = y) :=
  first.exactly (P := (Decides · (x = y))) second (fun _ found => Option.some.inj found ▸ intEq_iff.symm) <|
    Gives.decides <| gives_provided fun h => by rw [decide_eq_false (first.apart second h)]; exact gives_some

theorem Have.miss (h : Have spans xs) : miss spans xs = false := by
  induction h with
  | nil => rfl
  | @cons span x spans xs first _ ih =>
    show (pick (span.apart (exact x)) true (Span.miss spans xs) : Bool) = false
    cases apart : span.apart (exact x)
    · exact ih
    · exact absurd rfl (first.apart has_exact apart)

theorem has_join (h : a.Has x ∨ b.Has x) : (a.join b).Has x := by
  cases a <;> cases b
  case exact.exact first second =>
    show Has (pick (intEq first second) (exact first) unknown) x
    cases same : intEq first second
    · exact has_unknown
    · cases intEq_iff.1 same; exact h.elim id id
  all_goals exact has_unknown

theorem forced_eq {α : Type} (span : Span) (next : Span → α) : span.forced next = next span := by
  rcases span with (n | n) | _
  · exact force_eq n fun n => next (exact (.ofNat n))
  · exact force_eq n fun n => next (exact (.negSucc n))
  · rfl

theorem allForced_eq {α : Type} : ∀ (spans : List Span) (next : List Span → α), allForced spans next = next spans
  | [], _ => rfl
  | first :: rest, next => (forced_eq first fun first => allForced rest fun rest => next (first :: rest)).trans
    (allForced_eq rest fun rest => next (first :: rest))

theorem kept_eq (span : Span) : span.kept = span := by cases span <;> rfl

/-! ## The cells -/

def Among (x : Int) (spans : List Span) : Prop := ∃ span ∈ spans, span.Has x

theorem Among.head (h : a.Has x) : Among x (a :: spans) := ⟨a, List.mem_cons_self, h⟩

theorem Among.tail (h : Among x spans) : Among x (a :: spans) :=
  h.imp fun _ found => ⟨List.mem_cons_of_mem _ found.1, found.2⟩

theorem among_each {first : Int} : ∀ {count : Nat} {rest : List Span}, first ≤ x → (first + count ≤ x → Among x rest) →
    Among x (each first rest count)
  | 0, _, _, later => later (by omega)
  | count + 1, _, low, later => among_each (count := count) low fun _ => by
    by_cases here : first + count = x
    · exact .head (here ▸ has_exact)
    · exact .tail (later (by omega))

theorem among_from (low : y ≤ x) (later : y < x → Among x spans) : Among x (exact y :: spans) := by
  by_cases here : y = x
  · exact .head (here ▸ has_exact)
  · exact .tail (later (by omega))

theorem among_between {reach : Nat} {last : Int} (low : last < x) (later : y ≤ x → Among x spans) :
    Among x (between reach last y spans) := by
  rw [between]
  cases decide (y ≤ last + 1 + reach + reach)
  · refine among_each (by omega) fun far => ?_
    by_cases gap : x ≤ y - reach - 1
    · exact .head ⟨fun _ h => Option.some.inj h ▸ far, fun _ h => Option.some.inj h ▸ gap⟩
    · exact .tail (among_each (by omega) fun _ => later (by omega))
  · exact among_each (by omega) fun _ => later (by omega)

theorem eq_of_follows : ∀ {x last : Int}, follows x last = true → x = last + 1
  | .ofNat _, .ofNat _, h => congrArg Int.ofNat (Nat.eq_of_beq_eq_true h)

theorem among_after {reach : Nat} : ∀ (list : List Int) {last : Int}, last < x → Among x (after reach list last)
  | [], _, low => among_each (by omega) fun far => .head ⟨fun _ h => Option.some.inj h ▸ far, nofun⟩
  | y :: rest, last, low => by
    show Among x (pick (follows y last) (exact y :: after reach rest y) (between reach last y (exact y :: after reach rest y)))
    cases next : follows y last
    · exact among_between low (among_from · (among_after rest))
    · exact among_from (by rw [eq_of_follows next]; omega) (among_after rest)

theorem among_cells (reach : Nat) (x : Int) : ∀ list : List Int, Among x (cells reach list)
  | [] => .head has_unknown
  | y :: rest => by
    by_cases gap : x ≤ y - reach - 1
    · exact .head ⟨nofun, fun _ h => Option.some.inj h ▸ gap⟩
    · exact .tail (among_each (by omega) fun _ => among_from (by omega) (among_after rest))

end Span

end Hindsight.Internal
