//! The tokens of CSPM and their spellings.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    /// Whether no other token precedes it on its line.
    pub(crate) starts_line: bool,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

macro_rules! kinds {
    (varied { $($varied:ident $description:literal)* } fixed { $($fixed:ident $spelling:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind { $($varied,)* $($fixed,)* }

        impl Kind {
            /// The keywords and symbols.
            pub(crate) const FIXED: &[(&str, Kind)] = &[$(($spelling, Kind::$fixed)),*];

            /// How a message refers to a token of this kind.
            pub(super) fn description(self) -> &'static str {
                match self {
                    $(Self::$varied => $description,)*
                    $(Self::$fixed => concat!("`", $spelling, "`"),)*
                }
            }
        }
    };
}

kinds! {
    varied {
        Name "a name"
        Number "a number"
        Character "a character"
        Text "a string"
        End "the end of the input"
        // Text that is no token. The parser reports it on reaching it.
        Stray "a stray character"
        UnclosedComment "an unclosed comment"
        UnclosedText "an unclosed string"
    }
    fixed {
        If "if"  Then "then"  Else "else"  Let "let"  Within "within"
        And "and"  Or "or"  Not "not"  True "true"  False "false"
        Channel "channel"  Datatype "datatype"  Subtype "subtype"  Nametype "nametype"
        External "external"  Transparent "transparent"  Assert "assert"  Timed "Timed"
        Module "module"  Exports "exports"  EndModule "endmodule"  Instance "instance"

        OpenParen "("  CloseParen ")"  OpenBrace "{"  CloseBrace "}"
        OpenSquare "["  CloseSquare "]"  OpenRename "[["  OpenProperty ":["
        OpenProductions "{|"  CloseProductions "|}"  OpenMap "(|"  CloseMap "|)"
        OpenParallel "[|"  CloseParallel "|]"  CloseException "|>"
        OpenSyncChoice "[+"  CloseSyncChoice "+]"  OpenSyncInterrupt "/+"  CloseSyncInterrupt "+\\"

        Comma ","  Dot "."  Range ".."  Colon ":"  HasType "::"  Define "="  Bar "|"
        At "@"  Both "@@"  Wildcard "_"  Draw "<-"  Link "<->"  Yields "=>"  Extends "=>*"

        Plus "+"  Minus "-"  Star "*"  Slash "/"  Percent "%"  Hash "#"  Caret "^"
        Equal "=="  NotEqual "!="  Less "<"  LessEqual "<="  Greater ">"  GreaterEqual ">="

        Arrow "->"  Guard "&"  Query "?"  Bang "!"  Dollar "$"  Semicolon ";"
        ExternalChoice "[]"  InternalChoice "|~|"  SlidingChoice "[>"  Interrupt "/\\"
        Interleave "|||"  Parallel "||"  Backslash "\\"  Project "|\\"

        RefinesT "[T="  RefinesF "[F="  RefinesFD "[FD="
        RefinesV "[V="  RefinesVD "[VD="  RefinesR "[R="  RefinesRD "[RD="
        Satisfies "|="
    }
}

impl Kind {
    /// Whether it ends a construct that an earlier token began.
    pub(super) fn closes(self) -> bool {
        use Kind::*;
        matches!(self, CloseParen | CloseBrace | CloseSquare | CloseProductions | CloseMap)
            || matches!(self, CloseParallel | CloseSyncChoice | CloseSyncInterrupt)
            || matches!(self, Greater | Then | Within)
    }

    /// What it adds to the depth of brackets. `<` and `>` add nothing, since they also compare.
    pub(crate) fn nesting(self) -> i32 {
        use Kind::*;
        match self {
            OpenRename => 2,
            OpenParen | OpenBrace | OpenSquare | OpenProperty | OpenProductions | OpenMap
            | OpenParallel | OpenSyncChoice | OpenSyncInterrupt => 1,
            CloseParen | CloseBrace | CloseSquare | CloseProductions | CloseMap | CloseParallel
            | CloseException | CloseSyncChoice | CloseSyncInterrupt => -1,
            _ => 0,
        }
    }

    /// Whether it is a keyword that begins a declaration.
    pub(super) fn declares(self) -> bool {
        use Kind::*;
        matches!(self, Channel | Datatype | Subtype | Nametype | Assert | Module | Instance)
            || matches!(self, External | Transparent | Timed)
    }
}
