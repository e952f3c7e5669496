import Hindsight.Typed
import Hindsight.Internal.History
import Hindsight.Internal.Unfold
/-!
# An export's inductive relation is the semantics

For each transition, an export shows that the premises of one constructor are its `Path`, up to rewriting. The
constructors then give one direction, and the recursor the other.
-/
set_option autoImplicit false

namespace Hindsight.Internal
open Hindsight.Typed

variable {p : Protocol} {w : World} {s next : State} {actor : Int} {arguments : List Int}

def inputOf (p : Protocol) (arguments : List Int) : Option Event → Input
  | none => .none
  | some event =>
    bif p.affine then .first event (arguments.take (p.events.getD event 0))
    else bif p.duplicating then .again event (arguments.take (p.events.getD event 0))
    else .message event (arguments.take (p.events.getD event 0))

noncomputable def writeOf (w : World) (s : State) (actor : Int) (arguments : List Int) (update : Update) : Write :=
  ⟨update.field, bif update.global then 0 else actor, fun keys => update.value.value w s (actor :: arguments) keys⟩

noncomputable def postOf (w : World) (s : State) (vars : List Int) (send : Send) : Post :=
  ⟨send.event, fun x => send.each.Holds w s vars [x], fun x => send.target.value w s vars [x],
    fun x => Term.values w s vars [x] send.payload⟩

/-- Affinity rules out a second delivery. -/
theorem pending_of_first {again : Bool} {id : Int} {m : Message} (h : s.Available again id m) (target : m.target = actor)
    (fresh : ∀ other, (m.event, other) ∈ s.handled →
      ¬(s.query .sender other = m.sender ∧ s.query .target other = actor)) : s.Pending id m :=
  ⟨h.1, fun old => fresh id old (by simp only [State.query, h.1, target, and_self]), h.2.2⟩

theorem takes_iff {consumes : Option Event} {handled : List (Event × Int)} :
    Takes s actor (inputOf p arguments consumes) handled ↔ Receives p s actor arguments consumes handled := by
  constructor
  · intro h
    cases consumes with
    | none => cases h; exact .nothing
    | some event =>
      rw [inputOf] at h
      generalize payload : arguments.take (p.events.getD event 0) = given at h
      cases affine : p.affine <;> rw [affine] at h
      · cases again : p.duplicating <;> rw [again] at h <;> cases h <;>
          exact .message (by rw [again]; assumption) ‹_› payload.symm fun yes => absurd (affine ▸ yes) Bool.false_ne_true
      · cases h
        exact .message (available_of_pending ‹_›) ‹_› payload.symm fun _ => ‹_›
  · intro h
    cases h with
    | nothing => exact .none
    | message pending target payload fresh =>
      rw [inputOf, ← payload]
      cases affine : p.affine
      · cases again : p.duplicating <;> rw [again] at pending
        · exact .message pending target
        · exact .again pending target
      · exact .first (pending_of_first pending target (fresh affine)) target (fresh affine)

theorem written_eq (updates : List Update) :
    written s (updates.map (writeOf w s actor arguments)) = s.updated w actor arguments updates := by
  funext field owner keys
  unfold written State.updated
  induction updates with
  | nil => rfl
  | cons update rest ih =>
    rw [List.map_cons, List.find?_cons, List.find?_cons, show (writeOf w s actor arguments update).field = update.field from rfl]
    cases update.field == field
    · exact ih
    · rfl

theorem map_some_injective {α : Type} : ∀ {a b : List α}, a.map some = b.map some → a = b
  | [], [], _ => rfl
  | _ :: _, _ :: _, h => by
    have ⟨first, rest⟩ := List.cons.inj h
    rw [Option.some.inj first, map_some_injective rest]

theorem posts_iff {sends : List Send} {messages : List Message} :
    Posts w actor (sends.map (postOf w s (actor :: arguments))) messages ↔ Sends w s actor arguments sends messages := by
  have covers : ∀ (position : Nat) x, (∃ post, (sends.map (postOf w s (actor :: arguments)))[position]? = some post ∧
      post.member x ∧ w.machine (post.target x) ≠ 0) ↔
      ∃ send, sends[position]? = some send ∧ send.Covers w s (actor :: arguments) x := fun position x => by
    rw [List.getElem?_map]
    exact ⟨fun ⟨_, found, h⟩ => by obtain ⟨send, get, rfl⟩ := Option.map_eq_some_iff.1 found; exact ⟨send, get, h⟩,
      fun ⟨send, get, h⟩ => ⟨postOf w s _ send, by rw [get]; rfl, h⟩⟩
  simp only [Posts, covers]
  constructor
  · intro ⟨made, nodup, exactly, same⟩
    let sendAt := fun position : Nat => sends[position]?.getD ⟨0, .or [], .int 0, []⟩
    have get : ∀ {position send}, sends[position]? = some send → sendAt position = send := fun h => by
      simp only [sendAt, h, Option.getD_some]
    refine ⟨made.map fun m => (m.1, sendAt m.1, m.2), ?_,
      fun position send x => ⟨fun listed => ?_, fun h => ?_⟩, map_some_injective (same.trans ?_)⟩
    · exact List.pairwise_map.2 <| nodup.imp fun differs equal =>
        differs (congrArg (fun m : Nat × Send × Int => (m.1, m.2.2)) equal)
    · obtain ⟨m, member, ⟨⟩⟩ := List.mem_map.1 listed
      have ⟨_, h⟩ := (exactly m.1 m.2).1 member
      rw [get h.1]; exact h
    · exact List.mem_map.2 ⟨(position, x), (exactly _ _).2 ⟨_, h⟩, by rw [get h.1]⟩
    · rw [List.map_map, List.map_map]
      refine List.map_congr_left fun m member => ?_
      have ⟨_, found, _⟩ := (exactly m.1 m.2).1 member
      simp only [Function.comp_apply, List.getElem?_map, found, get found]; rfl
  · rintro ⟨made, nodup, exactly, rfl⟩
    refine ⟨made.map fun m => (m.1, m.2.2), ?_, fun position x => ⟨fun listed => ?_, fun ⟨send, h⟩ => ?_⟩, ?_⟩
    · have listed : ∀ m ∈ made, sends[m.1]? = some m.2.1 := fun m member => ((exactly _ _ _).1 member).1
      clear exactly
      induction made with
      | nil => exact List.nodup_nil
      | cons m rest ih =>
        have ⟨fresh, nodup⟩ := List.nodup_cons.1 nodup
        have ⟨here, later⟩ := List.forall_mem_cons.1 listed
        refine List.nodup_cons.2 ⟨fun again => ?_, ih nodup later⟩
        have ⟨other, member, same⟩ := List.mem_map.1 again
        have ⟨position, x⟩ := Prod.mk.inj same
        have send := Option.some.inj ((later other member).symm.trans (position ▸ here))
        exact fresh (Prod.ext position (Prod.ext send x) ▸ member)
    · obtain ⟨m, member, ⟨⟩⟩ := List.mem_map.1 listed
      exact ⟨_, (exactly _ _ _).1 member⟩
    · exact List.mem_map.2 ⟨_, (exactly _ _ _).2 h, rfl⟩
    · rw [List.map_map, List.map_map]
      refine List.map_congr_left fun m member => ?_
      simp only [Function.comp_apply, List.getElem?_map, ((exactly m.1 m.2.1 m.2.2).1 member).1]; rfl

/-- `P` holds of every list of this length. -/
def Every (n : Nat) : (P : List Int → Prop) → Prop :=
  Nat.rec (motive := fun _ => (List Int → Prop) → Prop) (fun P => P [])
    (fun _ shorter P => ∀ x, shorter fun rest => P (x :: rest)) n

theorem every_iff : ∀ {n : Nat} {P : List Int → Prop}, Every n P ↔ ∀ list, list.length = n → P list
  | 0, _ => ⟨fun h _ empty => List.length_eq_zero_iff.1 empty ▸ h, fun h => h [] rfl⟩
  | n + 1, P => ⟨fun h list size => match list, size with
      | x :: rest, size => (@every_iff n fun rest => P (x :: rest)).1 (h x) rest (Nat.succ.inj size),
    fun h x => (@every_iff n fun rest => P (x :: rest)).2 fun _ size => h _ (congrArg Nat.succ size)⟩

/-- Every step of the transition from `s` to `next` gives `R`. -/
def Closed (p : Protocol) (w : World) (s next : State) (t : Transition) (R : Prop) : Prop :=
  ∀ this : Actor w t.machine, Every t.parameters fun arguments => t.guard.Holds w s (this.ref :: arguments) [] →
    Acts w s next this.ref (inputOf p arguments t.consumes) (t.updates.map (writeOf w s this.ref arguments))
      (t.sends.map (postOf w s (this.ref :: arguments))) → R

theorem closed_iff {position : Nat} {t : Transition} {R : Prop} (get : p.transitions[position]? = some t) :
    Closed p w s next t R ↔ (Step p w s (.transition position) next → R) := by
  simp only [Closed, every_iff, Acts, takes_iff, posts_iff, written_eq]
  constructor
  · intro h step
    cases step with
    | act again machine size receives guard sends =>
      cases get.symm.trans again
      exact h ⟨_, machine⟩ _ size guard ⟨_, _, receives, sends, rfl⟩
  · rintro h this arguments size guard ⟨_, _, receives, sends, rfl⟩
    exact h (.act get this.2 size receives guard sends)

theorem all_iff {vars bound : List Int} : ∀ {parts : List Formula},
    Formula.All w s vars bound parts ↔ ∀ part ∈ parts, part.Holds w s vars bound
  | [] => iff_of_true True.intro nofun
  | _ :: _ => by rw [all_cons, List.forall_mem_cons, all_iff]

/-- A test of a boolean against 0 reads as a negation. -/
def unset (vars : List Int) (w : World) (s : State) : Formula → Prop
  | .eq left right => ¬Unfold.term left w s vars [] ≠ Unfold.term right w s vars []
  | other => Unfold.formula other w s vars []

/-- Each part is a premise of `R`. The flags say which to read with `unset`. -/
def Premises (vars : List Int) (w : World) (s : State) (R : Prop) (parts : List Formula) : (flags : List Bool) → Prop :=
  List.rec (motive := fun _ => List Bool → Prop) (fun _ => R)
    (fun part _ rest flags => List.rec (Unfold.formula part w s vars [] → rest [])
      (fun flag flags _ => (pick flag (unset vars w s part) (Unfold.formula part w s vars []) : Prop) → rest flags) flags)
    parts

theorem unset_iff {vars : List Int} {part : Formula} : unset vars w s part ↔ Unfold.formula part w s vars [] := by
  cases part
  case eq => exact Classical.not_not
  all_goals exact Iff.rfl

theorem premises_iff {vars : List Int} {R : Prop} : ∀ (parts : List Formula) (flags : List Bool),
    Premises vars w s R parts flags ↔ (Formula.All w s vars [] parts → R)
  | [], _ => ⟨fun h _ => h, (· True.intro)⟩
  | part :: rest, flags => by
    rw [all_cons, and_imp, ← Unfold.formula_eq]
    rcases flags with _ | ⟨_ | _, flags⟩
    · rw [← premises_iff rest []]; exact Iff.rfl
    · rw [← premises_iff rest flags]; exact Iff.rfl
    · rw [← premises_iff rest flags, ← unset_iff]; exact Iff.rfl

def conjuncts : Formula → List Formula
  | .and parts => parts
  | other => [other]

/-- `Closed`, in the shape of a constructor and in a form that unfolds quickly. -/
def Path (p : Protocol) (w : World) (s next : State) (t : Transition) (flags : List Bool) (R : Prop) : Prop :=
  ∀ this : Actor w t.machine, Every t.parameters fun arguments => Premises (this.ref :: arguments) w s
    (Acts w s next this.ref (inputOf p arguments t.consumes)
      (mapList (fun update => ⟨update.field, bif update.global then 0 else this.ref,
        Unfold.term update.value w s (this.ref :: arguments)⟩) t.updates)
      (mapList (fun send => ⟨send.event, fun x => Unfold.formula send.each w s (this.ref :: arguments) [x],
        fun x => Unfold.term send.target w s (this.ref :: arguments) [x],
        fun x => Unfold.terms send.payload w s (this.ref :: arguments) [x]⟩) t.sends) → R)
    (conjuncts t.guard) flags

theorem path_iff {t : Transition} {flags : List Bool} {R : Prop} : Path p w s next t flags R ↔ Closed p w s next t R := by
  have guard : ∀ vars, Formula.All w s vars [] (conjuncts t.guard) ↔ t.guard.Holds w s vars [] := fun _ => by
    cases t.guard <;> exact Iff.rfl
  have value : ∀ (term : Term) vars, Unfold.term term w s vars = fun keys => term.value w s vars keys :=
    fun term _ => funext (Unfold.term_eq · term)
  simp only [Path, premises_iff, guard, mapList_eq, value, Unfold.terms_eq, Unfold.formula_eq]
  exact Iff.rfl

/-- The type of a recursor whose cases are `cases`, and then a loss. -/
def Recursor (s next : State) (N R : Prop) (cases : List (Prop → Prop)) : Prop :=
  List.rec ((Loses s next → R) → N → R) (fun M _ rest => M R → rest) cases

/-- `N` has a constructor for each of the transitions, of the types `cases`, and then one for a loss. They are a list
so that the types of the steps share their tails, and the whole is linear in size. -/
structure Paths (p : Protocol) (w : World) (s next : State) (N : Prop) (transitions : List Transition)
    (cases : List (Prop → Prop)) : Prop where
  acts : ∀ t ∈ transitions, Closed p w s next t N
  loses : Loses s next → N
  only : ∀ R, Recursor s next N R cases → (∀ t ∈ transitions, Closed p w s next t R) → (Loses s next → R) → N → R

variable {N : Prop} {cases : List (Prop → Prop)}

theorem Paths.nil (loses : Loses s next → N) : Paths p w s next N [] [] := ⟨nofun, loses, fun _ recursor _ => recursor⟩

theorem Paths.cons {t : Transition} {transitions : List Transition} {M : Prop → Prop} (constructor : M N)
    (flags : List Bool) (reads : ∀ R, Path p w s next t flags R ↔ M R) (rest : Paths p w s next N transitions cases) :
    Paths p w s next N (t :: transitions) (M :: cases) :=
  ⟨List.forall_mem_cons.2 ⟨path_iff.1 ((reads N).2 constructor), rest.acts⟩, rest.loses, fun R recursor closed =>
    have ⟨first, later⟩ := List.forall_mem_cons.1 closed
    rest.only R (recursor ((reads R).1 (path_iff.2 first))) later⟩

theorem Paths.iff (paths : Paths p w s next N p.transitions cases) (recursor : ∀ R, Recursor s next N R cases) :
    N ↔ ∃ cause, Step p w s cause next := by
  refine ⟨paths.only _ (recursor _) (fun t listed => ?_) ?_, fun ⟨cause, step⟩ => ?_⟩
  · have ⟨_, get⟩ := List.mem_iff_getElem?.1 listed
    exact (closed_iff get).2 (⟨_, ·⟩)
  · rintro ⟨_, _, pending, rfl⟩
    exact ⟨_, .lose pending⟩
  · have again := step
    cases step with
    | act get => exact (closed_iff get).1 (paths.acts _ (List.mem_of_getElem? get)) again
    | lose pending => exact paths.loses ⟨_, _, pending, rfl⟩

theorem starts_iff {conditions : Prop} (reads : Unfold.formula (.and (p.axioms ++ p.initial)) w s [] [] ↔ conditions) :
    Blank w s p.machines p.free ∧ conditions ↔ Initial p w s := by
  rw [← reads, Unfold.formula_eq, Formula.Holds, all_iff, List.forall_mem_append]
  exact ⟨fun ⟨blank, axioms, initial⟩ => ⟨blank.actors, axioms, initial, blank.fields, blank.quiet⟩,
    fun h => ⟨⟨h.actors, h.fields, h.quiet⟩, h.axioms, h.conditions⟩⟩

theorem runs_iff {starts : State → Prop} {steps : State → State → Prop} (first : ∀ s, starts s ↔ Initial p w s)
    (later : ∀ s next, steps s next ↔ ∃ cause, Step p w s cause next) : Runs starts steps s ↔ Reachable p w s := by
  constructor <;> intro h
  · induction h with
    | start h => exact .initial ((first _).1 h)
    | step _ h ih => exact ((later _ _).1 h).elim fun _ => ih.step
  · induction h with
    | initial h => exact .start ((first _).2 h)
    | step _ h ih => exact ih.step ((later _ _).2 ⟨_, h⟩)

end Hindsight.Internal
