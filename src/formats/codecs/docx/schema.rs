//! The order in which WordprocessingML has the children of an element. Word refuses any other.

/// The names, without `w:`, in order. Children that are not named come last.
pub(super) fn order(parent: &str) -> &'static str {
    match parent {
        "w:p" => "pPr",
        "w:tbl" => "tblPr tblGrid",
        "w:tr" => "tblPrEx trPr",
        "w:tc" => "tcPr",
        "w:numPr" => "ilvl numId numberingChange ins",
        "w:pPr" => {
            "pStyle keepNext keepLines pageBreakBefore framePr widowControl numPr \
             suppressLineNumbers pBdr shd tabs suppressAutoHyphens kinsoku wordWrap overflowPunct \
             topLinePunct autoSpaceDE autoSpaceDN bidi adjustRightInd snapToGrid spacing ind \
             contextualSpacing mirrorIndents suppressOverlap jc textDirection textAlignment \
             textboxTightWrap outlineLvl divId cnfStyle rPr sectPr pPrChange"
        }
        "w:rPr" => {
            "ins del moveFrom moveTo rStyle rFonts b bCs i iCs caps smallCaps strike dstrike outline \
             shadow emboss imprint noProof snapToGrid vanish webHidden color spacing w kern position \
             sz szCs highlight u effect bdr shd fitText vertAlign rtl cs em lang eastAsianLayout \
             specVanish oMath w14:glow w14:shadow w14:reflection w14:textOutline w14:textFill \
             w14:scene3d w14:props3d w14:ligatures w14:numForm w14:numSpacing w14:stylisticSets \
             w14:cntxtAlts rPrChange"
        }
        "w:tblPr" => {
            "tblStyle tblpPr tblOverlap bidiVisual tblStyleRowBandSize tblStyleColBandSize tblW jc \
             tblCellSpacing tblInd tblBorders shd tblLayout tblCellMar tblLook tblCaption \
             tblDescription tblPrChange"
        }
        "w:trPr" => {
            "cnfStyle divId gridBefore gridAfter wBefore wAfter cantSplit trHeight tblHeader \
             tblCellSpacing jc hidden ins del trPrChange"
        }
        "w:tcPr" => {
            "cnfStyle tcW gridSpan hMerge vMerge tcBorders shd noWrap tcMar textDirection tcFitText \
             vAlign hideMark headers cellIns cellDel cellMerge tcPrChange"
        }
        "w:sectPr" => {
            "headerReference footerReference footnotePr endnotePr type pgSz pgMar paperSrc pgBorders \
             lnNumType pgNumType cols formProt vAlign noEndnote titlePg textDirection bidi rtlGutter \
             docGrid printerSettings sectPrChange"
        }
        "w:style" => {
            "name aliases basedOn next link autoRedefine hidden uiPriority semiHidden unhideWhenUsed \
             qFormat locked personal personalCompose personalReply rsid pPr rPr tblPr trPr tcPr \
             tblStylePr"
        }
        "w:styles" => "docDefaults latentStyles",
        "w:docDefaults" => "rPrDefault pPrDefault",
        "w:numbering" => "numPicBullet abstractNum num",
        "w:settings" => {
            "writeProtection view zoom removePersonalInformation removeDateAndTime \
             doNotDisplayPageBoundaries displayBackgroundShape printPostScriptOverText \
             printFractionalCharacterWidth printFormsData embedTrueTypeFonts embedSystemFonts \
             saveSubsetFonts saveFormsData mirrorMargins alignBordersAndEdges \
             bordersDoNotSurroundHeader bordersDoNotSurroundFooter gutterAtTop hideSpellingErrors \
             hideGrammaticalErrors activeWritingStyle proofState formsDesign attachedTemplate \
             linkStyles stylePaneFormatFilter stylePaneSortMethod documentType mailMerge \
             revisionView trackRevisions doNotTrackMoves doNotTrackFormatting documentProtection \
             autoFormatOverride styleLockTheme styleLockQFSet defaultTabStop autoHyphenation \
             consecutiveHyphenLimit hyphenationZone doNotHyphenateCaps showEnvelope summaryLength \
             clickAndTypeStyle defaultTableStyle evenAndOddHeaders bookFoldRevPrinting \
             bookFoldPrinting bookFoldPrintingSheets drawingGridHorizontalSpacing \
             drawingGridVerticalSpacing displayHorizontalDrawingGridEvery \
             displayVerticalDrawingGridEvery doNotUseMarginsForDrawingGridOrigin \
             drawingGridHorizontalOrigin drawingGridVerticalOrigin doNotShadeFormData \
             noPunctuationKerning characterSpacingControl printTwoOnOne strictFirstAndLastChars \
             noLineBreaksAfter noLineBreaksBefore savePreviewPicture doNotValidateAgainstSchema \
             saveInvalidXml ignoreMixedContent alwaysShowPlaceholderText doNotDemarcateInvalidXml \
             saveXmlDataOnly useXSLTWhenSaving saveThroughXslt showXMLTags \
             alwaysMergeEmptyNamespace updateFields hdrShapeDefaults footnotePr endnotePr compat \
             docVars rsids m:mathPr attachedSchema themeFontLang clrSchemeMapping \
             doNotIncludeSubdocsInStats doNotAutoCompressPictures forceUpgrade captions \
             readModeInkLockDown smartTagType sl:schemaLibrary shapeDefaults doNotEmbedSmartTags \
             decimalSymbol listSeparator"
        }
        _ => "",
    }
}

/// Properties that are on or off, and that programs spell in different ways.
pub(super) const SWITCHES: &[&str] = &[
    "b",
    "bCs",
    "i",
    "iCs",
    "caps",
    "smallCaps",
    "strike",
    "dstrike",
    "outline",
    "shadow",
    "emboss",
    "imprint",
    "noProof",
    "vanish",
    "rtl",
    "cs",
    "keepNext",
    "keepLines",
    "pageBreakBefore",
    "widowControl",
    "suppressLineNumbers",
    "suppressAutoHyphens",
    "bidi",
    "contextualSpacing",
    "snapToGrid",
    "cantSplit",
    "tblHeader",
    "titlePg",
    "qFormat",
];
