//! One spelling for what Excel, LibreOffice and the libraries each write in their own way.

use crate::formats::xml::{Element, local};

/// For an element, the values that its attributes have when left out. `*` is any value: the attribute
/// says nothing about the content.
const DEFAULTS: [(&str, &str); 27] = [
    (
        "alignment",
        "horizontal=general vertical=bottom textRotation=0 wrapText=0 indent=0 shrinkToFit=0 relativeIndent=0 justifyLastLine=0 readingOrder=0",
    ),
    ("border", "diagonalUp=0 diagonalDown=0 outline=1"),
    (
        "calcPr",
        "calcId=* fullCalcOnLoad=* calcCompleted=* calcOnSave=* concurrentCalc=* calcMode=auto refMode=A1 iterate=0 iterateCount=100 iterateDelta=0.001 fullPrecision=1",
    ),
    (
        "cfRule",
        "aboveAverage=1 equalAverage=0 bottom=0 percent=0 stopIfTrue=0 rank=0 text=",
    ),
    (
        "dataValidation",
        "type=none errorStyle=stop operator=between allowBlank=0 showDropDown=0 showInputMessage=0 showErrorMessage=0",
    ),
    ("definedName", "function=0 hidden=0 vbProcedure=0"),
    ("filterColumn", "hiddenButton=0 showButton=1"),
    (
        "headerFooter",
        "differentFirst=0 differentOddEven=0 scaleWithDoc=1 alignWithMargins=1",
    ),
    (
        "outlinePr",
        "summaryBelow=1 summaryRight=1 applyStyles=0 showOutlineSymbols=1",
    ),
    ("pageSetUpPr", "fitToPage=0 autoPageBreaks=1"),
    (
        "pageSetup",
        "scale=100 fitToWidth=1 fitToHeight=1 pageOrder=downThenOver orientation=portrait orientation=default blackAndWhite=0 draft=0 cellComments=none horizontalDpi=* verticalDpi=* copies=1 useFirstPageNumber=0 firstPageNumber=1",
    ),
    ("pane", "xSplit=0 ySplit=0 topLeftCell=* activePane=*"),
    ("part", "auto.number=*"),
    ("patternFill", "patternType=none"),
    (
        "printOptions",
        "headings=0 gridLines=0 gridLinesSet=1 horizontalCentered=0 verticalCentered=0",
    ),
    ("protection", "locked=1 hidden=0"),
    ("sheetCalcPr", "fullCalcOnLoad=*"),
    (
        "sheetFormatPr",
        "outlineLevelRow=* outlineLevelCol=* zeroHeight=0 baseColWidth=8",
    ),
    ("sheetPr", "filterMode=0"),
    (
        "sheetView",
        "showFormulas=0 showGridLines=1 showRowColHeaders=1 showZeros=1 rightToLeft=0 showOutlineSymbols=1 defaultGridColor=1 view=normal colorId=64 tabSelected=* topLeftCell=* workbookViewId=* zoomScaleNormal=* zoomScalePageLayoutView=* zoomScaleSheetLayoutView=*",
    ),
    ("sparklineGroup", "xr2:uid=*"),
    ("t", "xml:space=*"),
    ("table", "headerRowCount=1 totalsRowCount=0"),
    ("tableColumns", "count=*"),
    ("u", "val=single"),
    (
        "workbookPr",
        "backupFile=0 showObjects=all date1904=0 defaultThemeVersion=* dateCompatibility=*",
    ),
    (
        "workbookView",
        "activeTab=* firstSheet=* visibility=visible minimized=0",
    ),
];

/// Attributes that hold what people typed, even if that is `true`.
const TYPED: [&str; 14] = [
    "name",
    "displayName",
    "text",
    "val",
    "display",
    "tooltip",
    "prompt",
    "promptTitle",
    "error",
    "errorTitle",
    "descr",
    "title",
    "formatCode",
    "totalsRowLabel",
];

/// Elements that say nothing when they are empty.
const IDLE_IF_EMPTY: [&str; 8] = [
    "outlinePr",
    "pageSetUpPr",
    "oddHeader",
    "oddFooter",
    "evenHeader",
    "evenFooter",
    "firstHeader",
    "firstFooter",
];

/// What a program remembers of the last session.
const PASSING: [&str; 2] = ["selection", "sortState"];

pub fn is_empty(element: &Element) -> bool {
    element.attributes.is_empty() && element.children.is_empty()
}

fn tidy_attributes(element: &mut Element) {
    let name = local(&element.name);
    let defaults = DEFAULTS
        .iter()
        .find(|(owner, _)| *owner == name)
        .map_or("", |found| found.1);
    element.attributes.retain_mut(|held| {
        match (held.name.as_str(), held.value.as_str()) {
            (name, _) if TYPED.contains(&name) => {}
            (_, "true") => held.value = "1".into(),
            (_, "false") => held.value = "0".into(),
            // No program reads a colour's opacity, and openpyxl writes none.
            ("rgb", colour) if colour.len() == 8 && colour.is_ascii() => {
                held.value = format!("FF{}", colour[2..].to_ascii_uppercase()).into();
            }
            _ => {}
        }
        let mut defaults = defaults
            .split(' ')
            .filter_map(|entry| entry.split_once('='));
        !defaults.any(|(name, value)| name == held.name && (value == "*" || *value == *held.value))
    });
}

/// Tidies an element's own attributes and its list of children.
pub fn tidy(element: &mut Element) {
    tidy_attributes(element);
    match local(&element.name) {
        "t" if element.name == "t" && element.text().trim() != element.text() => {
            element.set("xml:space", "preserve");
        }
        // Only the rules for averages read this, and LibreOffice writes it for all.
        "cfRule" if element.get("type") != Some("aboveAverage") => {
            drop(element.remove("aboveAverage"))
        }
        _ => {}
    }
    element.children.retain_mut(|node| {
        let Some(child) = node.element_mut() else {
            return true;
        };
        if IDLE_IF_EMPTY.contains(&child.name.as_str()) {
            tidy_attributes(child);
            return !is_empty(child);
        }
        !PASSING.contains(&child.name.as_str())
    });
}
