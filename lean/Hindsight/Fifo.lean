/-!
# A reliable network that keeps order

Under `--network fifo`, the transitions of a protocol keep the order themselves: a sender stamps each message with how
many it has sent to that receiver on each *line*, and the receiver counts how many it has taken. This file says what the
network is for one pair of actors, and proves that the counters allow exactly its deliveries.
-/
set_option autoImplicit false

namespace Hindsight.Fifo

/-- A message of the pair. Each event that is deferred or awaited somewhere has a line of its own, and the
others share one. -/
structure Letter where
  line : Nat
  taken : Bool

/-- The rule of the network: of the `earlier` messages, each has been taken, or the receiver now defers its line. -/
def IsNext (defers : Nat → Prop) (earlier : List Letter) : Prop :=
  ∀ letter ∈ earlier, letter.taken = true ∨ defers letter.line

/-- All that the pair has sent, oldest first, at some point of some run. What is deferred may differ at each step. -/
inductive Channel : List Letter → Prop where
  | empty : Channel []
  | send {letters : List Letter} (line : Nat) : Channel letters → Channel (letters ++ [⟨line, false⟩])
  | take {earlier later : List Letter} {line : Nat} {defers : Nat → Prop} :
    Channel (earlier ++ ⟨line, false⟩ :: later) → ¬defers line → IsNext defers earlier →
    Channel (earlier ++ ⟨line, true⟩ :: later)

/-- The sender's counter. A message's stamp is this, for the messages before it. -/
def sent (line : Nat) : List Letter → Nat
  | [] => 0
  | letter :: rest => (if letter.line = line then 1 else 0) + sent line rest

/-- The receiver's counter. -/
def taken (line : Nat) : List Letter → Nat
  | [] => 0
  | letter :: rest => (if letter.line = line ∧ letter.taken = true then 1 else 0) + taken line rest

/-- The guard that the front end writes, for a message on `line` that comes after `earlier`. -/
def Admits (defers : Nat → Prop) (line : Nat) (earlier all : List Letter) : Prop :=
  sent line earlier = taken line all ∧ ∀ other, other ≠ line → defers other ∨ sent other earlier ≤ taken other all

end Hindsight.Fifo

namespace Hindsight.Internal.Fifo
open Hindsight.Fifo

variable {line : Nat} {earlier later letters : List Letter}

theorem taken_append : ∀ first second : List Letter, taken line (first ++ second) = taken line first + taken line second
  | [], _ => (Nat.zero_add _).symm
  | _ :: rest, second => by simp only [List.cons_append, taken, taken_append rest second, Nat.add_assoc]

theorem taken_le : ∀ letters : List Letter, taken line letters ≤ sent line letters
  | [] => Nat.le_refl _
  | letter :: rest => by
    have := taken_le rest
    by_cases same : letter.line = line <;> simp only [taken, sent, same, true_and, false_and, ↓reduceIte]
    · split <;> omega
    · omega

theorem taken_eq_sent : ∀ {letters : List Letter},
    taken line letters = sent line letters ↔ ∀ letter ∈ letters, letter.line = line → letter.taken = true
  | [] => iff_of_true rfl nofun
  | letter :: rest => by
    have := taken_le (line := line) rest
    rw [List.forall_mem_cons, ← taken_eq_sent (letters := rest)]
    by_cases same : letter.line = line <;> by_cases old : letter.taken = true <;>
      simp only [taken, sent, same, old, true_and, false_and, and_false, ↓reduceIte, false_implies, true_implies,
        reduceCtorEq, iff_false] <;> omega

theorem taken_eq_zero : ∀ {letters : List Letter},
    (∀ letter ∈ letters, letter.line = line → ¬letter.taken = true) → taken line letters = 0
  | [], _ => rfl
  | letter :: _, h => by
    have ⟨first, rest⟩ := List.forall_mem_cons.1 h
    have : ¬(letter.line = line ∧ letter.taken = true) := fun both => first both.1 both.2
    simp only [taken, this, ↓reduceIte, taken_eq_zero rest]

/-- The messages of one line leave in order. -/
def InOrder (letters : List Letter) : Prop :=
  letters.Pairwise fun first second => first.line = second.line → second.taken = true → first.taken = true

theorem inOrder_of_channel (h : Channel letters) : InOrder letters := by
  induction h with
  | empty => exact .nil
  | send line _ ih =>
    exact List.pairwise_append.2 ⟨ih, .cons nofun .nil, fun _ _ => List.forall_mem_singleton.2 fun _ => nofun⟩
  | take _ free next ih =>
    have ⟨before, after, across⟩ := List.pairwise_append.1 ih
    refine List.pairwise_append.2 ⟨before, .cons (fun _ _ _ _ => rfl) (List.pairwise_cons.1 after).2, fun letter listed => ?_⟩
    exact List.forall_mem_cons.2 ⟨fun same _ => (next letter listed).resolve_right fun h => free (by rw [same] at h; exact h),
      (List.forall_mem_cons.1 (across letter listed)).2⟩

theorem caught_up (h : InOrder (earlier ++ later)) :
    sent line earlier ≤ taken line (earlier ++ later) ↔ ∀ letter ∈ earlier, letter.line = line → letter.taken = true := by
  rw [taken_append]
  refine ⟨fun enough letter listed same => Classical.byContradiction fun waits => ?_, fun all => ?_⟩
  · have none : taken line later = 0 := taken_eq_zero fun other after also old =>
      waits ((List.pairwise_append.1 h).2.2 letter listed other after (same.trans also.symm) old)
    have := taken_le (line := line) earlier
    exact waits (taken_eq_sent.1 (by omega) letter listed same)
  · have := taken_eq_sent.2 all
    omega

end Hindsight.Internal.Fifo

namespace Hindsight.Fifo
open Hindsight.Internal.Fifo

/-- At every point of every run, the counters allow a pending message exactly if the network does. -/
theorem admits_iff {defers : Nat → Prop} {line : Nat} {earlier later : List Letter}
    (h : Channel (earlier ++ ⟨line, false⟩ :: later)) (free : ¬defers line) :
    Admits defers line earlier (earlier ++ ⟨line, false⟩ :: later) ↔ IsNext defers earlier := by
  have order := inOrder_of_channel h
  constructor
  · intro ⟨own, others⟩ letter listed
    by_cases same : letter.line = line
    · exact .inl ((caught_up order).1 (Nat.le_of_eq own) letter listed same)
    · exact (others _ same).symm.imp_left fun enough => (caught_up order).1 enough letter listed rfl
  · intro next
    have all : ∀ other, ¬defers other → ∀ letter ∈ earlier, letter.line = other → letter.taken = true :=
      fun _ free letter listed same => (next letter listed).resolve_right fun h => free (same ▸ h)
    refine ⟨?_, fun other _ => Classical.or_iff_not_imp_left.2 fun free => (caught_up order).2 (all other free)⟩
    have behind := (List.pairwise_cons.1 (List.pairwise_append.1 order).2.1).1
    have none : taken line (⟨line, false⟩ :: later) = 0 := taken_eq_zero <| List.forall_mem_cons.2
      ⟨fun _ => Bool.false_ne_true, fun other after same old => Bool.false_ne_true (behind other after same.symm old)⟩
    rw [taken_append, none, taken_eq_sent.2 (all line free), Nat.add_zero]

end Hindsight.Fifo
