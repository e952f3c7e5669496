import Hindsight.Internal.Wellformed
import Hindsight.Internal.TranslateSound
/-! # What the scope checks establish -/
set_option autoImplicit false

namespace Hindsight.Internal

variable {p : Protocol} {vocabulary : Vocabulary} {n d : Nat} {e : Expr}

/-- The expression is in scope, and the vocabulary has each of its symbols. -/
structure Within (vocabulary : Vocabulary) (vars binders : Nat) (e : Expr) : Prop where
  inScope : Scoped vars binders e
  uses : Uses (fun symbol => vocabulary.has symbol = true) e

theorem within_of_wellformed (h : e.wellformed p vocabulary n d = true) : Within vocabulary n d e := by
  induction e generalizing d with
  | const _ => exact ⟨True.intro, True.intro⟩
  | var _ | bound _ => exact ⟨Nat.le_of_ble_eq_true h, True.intro⟩
  | app s _ _ iha ihb =>
    have ⟨admitted, rest⟩ := pick_and.1 h
    have a := iha (pick_and.1 rest).1
    have b := ihb (pick_and.1 rest).2
    exact ⟨⟨a.inScope, b.inScope⟩, (pick_and.1 admitted).1, a.uses, b.uses⟩
  | op _ _ _ iha ihb =>
    have rest := (pick_and.1 h).2
    have a := iha (pick_and.1 rest).1
    have b := ihb (pick_and.1 rest).2
    exact ⟨⟨a.inScope, b.inScope⟩, a.uses, b.uses⟩
  | bind _ _ ih => exact ⟨(@ih (d + 1) h).inScope, (@ih (d + 1) h).uses⟩

/-- Two frames give the same meaning to the symbols of a vocabulary. -/
def Agree (vocabulary : Vocabulary) (I J : Frame) : Prop := ∀ symbol, vocabulary.has symbol = true → I symbol = J symbol

theorem Within.value_eq {w : World} {I J : Frame} {ρ σ β γ : Env} (h : Within vocabulary n d e)
    (agree : Agree vocabulary I J) (vars : ∀ i, i < n → ρ i = σ i) (binders : ∀ i, i < d → β i = γ i) :
    value w I ρ β e = value w J σ γ e :=
  (h.uses.value_eq agree).trans (h.inScope.value_eq vars binders)

theorem Within.holds_iff {w : World} {I J : Frame} {ρ σ β γ : Env} (h : Within vocabulary n d e)
    (agree : Agree vocabulary I J) (vars : ∀ i, i < n → ρ i = σ i) (binders : ∀ i, i < d → β i = γ i) :
    Holds w I ρ β e ↔ Holds w J σ γ e := by
  rw [Holds, Holds, h.value_eq agree vars binders]

structure WellformedSend (p : Protocol) (vars : Nat) (send : Send) : Prop where
  event : send.event < p.events.length
  each : Within .handler vars 1 (ofFormula send.each)
  target : Within .handler vars 1 (ofTerm send.target)
  payload : ∀ part ∈ send.payload, Within .handler vars 1 (ofTerm part)

structure WellformedTransition (p : Protocol) (t : Transition) : Prop where
  payload : ∀ event, t.consumes = some event → p.events.getD event 0 ≤ t.parameters
  guard : Within .handler (t.parameters + 1) 0 (ofFormula t.guard)
  updates : ∀ update ∈ t.updates, ∃ keys, Within .handler (t.parameters + 1) keys (ofTerm update.value)
  sends : ∀ send ∈ t.sends, WellformedSend p (t.parameters + 1) send

structure WellformedProtocol (p : Protocol) : Prop where
  axioms : ∀ formula ∈ p.axioms, Within .axioms 0 0 (ofFormula formula)
  initial : ∀ formula ∈ p.initial, Within .handler 0 0 (ofFormula formula)
  transitions : ∀ t ∈ p.transitions, WellformedTransition p t

theorem wellformedTransition_sound {t : Transition} (h : wellformedTransition p t = true) :
    WellformedTransition p t := by
  simp only [wellformedTransition, wellformedUpdate, wellformedSend, Bool.and_eq_true, allOf_iff] at h
  obtain ⟨⟨⟨⟨⟨-, payload⟩, guard⟩, -⟩, updates⟩, sends⟩ := h
  refine ⟨fun event consumes => ?_, within_of_wellformed guard,
    fun update member => ⟨_, within_of_wellformed (updates update member).2⟩, fun send member => ?_⟩
  · rw [consumes, Option.all_some, Bool.and_eq_true] at payload
    exact Nat.le_of_ble_eq_true payload.2
  · have ⟨⟨⟨event, each⟩, target⟩, parts⟩ := sends send member
    have ⟨declared, _⟩ := List.getElem?_eq_some_iff.1 (beq_iff_eq.1 event)
    exact ⟨declared, within_of_wellformed each, within_of_wellformed target,
      fun part h => within_of_wellformed (parts part h)⟩

theorem wellformedProtocol_sound (h : wellformedProtocol p = true) : WellformedProtocol p := by
  unfold wellformedProtocol at h
  simp only [Bool.and_eq_true, allOf_iff] at h
  exact ⟨fun f member => within_of_wellformed (h.1.1 f member), fun f member => within_of_wellformed (h.1.2 f member),
    fun t member => wellformedTransition_sound (h.2 t member)⟩

theorem nodup_of_distinct {α : Type} [BEq α] [LawfulBEq α] : ∀ {list : List α}, distinct list = true → list.Nodup
  | [], _ => List.nodup_nil
  | a :: rest, h => by
    simp only [distinct, Bool.and_eq_true, Bool.not_eq_true', Bool.eq_false_iff, ne_eq, List.contains_iff_mem] at h
    exact List.nodup_cons.2 ⟨h.1, nodup_of_distinct h.2⟩

end Hindsight.Internal
