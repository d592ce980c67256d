//! What a workbook has besides values: formats, rules, tables, notes, charts, and parts unknown.

use super::files::{Format, MAIN, Xlsx, tables};
use super::{Version, merges};

const BASE: &str = "item|n; twine|4; 杭|30; wax|2";
/// The same with a row and a column before 杭 and its number.
const SHIFTED: &str = "item|unit|n; twine||4; net||6; 杭||30; wax||2";
const SHEET: &str = "xl/worksheets/sheet1.xml";
const BOOK: &str = "xl/workbook.xml";

/// `wanted` are pieces of the merged file. What was lowered is lifted to the same again.
#[track_caller]
fn judge(format: Format, [base, a, b]: [Vec<u8>; 3], wanted: &[&str], listed: &[&str]) {
    for merged in merges(&base, &a, &b) {
        let file = merged.version.lowered();
        let text = format.text(&file).replace('"', "'");
        for piece in wanted {
            assert!(text.contains(piece), "{piece} is not in {text}");
        }
        assert_eq!(merged.listed.len(), listed.len(), "{:?}", merged.listed);
        for (seen, wanted) in merged.listed.iter().zip(listed) {
            assert!(seen.contains(wanted), "{seen}");
        }
        let saved = merged.version.then(&file, 9);
        assert_eq!(
            saved.then(&saved.lowered(), 9).packed().text,
            saved.packed().text
        );
    }
}

#[track_caller]
fn judge_xlsx(files: [&Xlsx; 3], wanted: &[&str], listed: &[&str]) {
    judge(Format::Xlsx, files.map(Xlsx::bytes), wanted, listed);
}

#[track_caller]
fn one_shows_whole(files: [&Xlsx; 3]) {
    let [base, a, b] = files.map(Xlsx::bytes);
    let own = [&a, &b].map(|file| Format::Xlsx.read(&Version::first(file).lowered()));
    for merged in merges(&base, &a, &b) {
        assert!(own.contains(&Format::Xlsx.read(&merged.version.lowered())));
        assert!(
            merged.listed.iter().any(|it| it.contains("shows whole")),
            "{:?}",
            merged.listed
        );
    }
}

fn styled(file: Xlsx, lists: &str) -> Xlsx {
    file.link(
        BOOK,
        "styles",
        "xl/styles.xml",
        &format!("<styleSheet {MAIN}>{lists}</styleSheet>"),
    )
}

fn note(file: Xlsx, cell: &str, text: &str) -> Xlsx {
    let list = format!(
        "<commentList><comment ref='{cell}' authorId='0'><text><t>{text}</t></text></comment></commentList>"
    );
    let part =
        format!("<comments {MAIN}><authors><author>{text}</author></authors>{list}</comments>");
    file.link(SHEET, "comments", "xl/comments1.xml", &part)
}

fn table(file: Xlsx, range: &str, columns: &[&str]) -> Xlsx {
    let column = |(name, id)| format!("<tableColumn id='{id}' name='{name}'/>");
    let columns: String = columns.iter().zip(1..).map(column).collect();
    let part = format!(
        "<table {MAIN} id='1' name='T' displayName='T' ref='{range}'><autoFilter ref='{range}'/>\
         <tableColumns>{columns}</tableColumns></table>"
    );
    file.with("<tableParts><tablePart r:id='xl/tables/table1.xml'/></tableParts>")
        .link(SHEET, "table", "xl/tables/table1.xml", &part)
}

/// A workbook with one of each thing that names cells.
pub fn rich_xlsx() -> Xlsx {
    let chart = "<chartSpace xmlns='c'><numRef><f>S!$B$3:$B$4</f><numCache><v>999</v></numCache></numRef></chartSpace>";
    let drawing = "<wsDr xmlns='d' xmlns:r='http://schemas.openxmlformats.org/officeDocument/2006/relationships'>\
        <oneCellAnchor><from><col>3</col><row>3</row></from><graphicFrame><cNvPr id='2' name='c'/>\
        <chart r:id='xl/charts/chart1.xml'/></graphicFrame></oneCellAnchor></wsDr>";
    let file = Xlsx::of("item|n; twine|4; 杭|30|=B3*2; wax|2|=shared")
        .replace("<f>B3*2</f>", "<f t='shared' si='0' ref='C3:C4'>B3*2</f>")
        .replace("<f>shared</f>", "<f t='shared' si='0'/>")
        .replace("</sheets>", "</sheets><definedNames><definedName name='Wax'>S!$B$4</definedName></definedNames>")
        .with(
            "<autoFilter ref='A1:B4'><filterColumn colId='1'><filters><filter val='2'/></filters></filterColumn></autoFilter>\
             <mergeCells><mergeCell ref='A6:B6'/></mergeCells>\
             <conditionalFormatting sqref='B3:B4 D1'><cfRule type='expression' dxfId='1' priority='1'>\
             <formula>B3&gt;$B$2</formula></cfRule></conditionalFormatting>\
             <dataValidations><dataValidation type='list' sqref='B4'><formula1>$A$2:$A$4</formula1></dataValidation></dataValidations>\
             <hyperlinks><hyperlink ref='A4' location='S!B3'/></hyperlinks>\
             <rowBreaks><brk id='3' man='1'/></rowBreaks><drawing r:id='xl/drawings/drawing1.xml'/>",
        )
        .link(SHEET, "drawing", "xl/drawings/drawing1.xml", drawing)
        .link("xl/drawings/drawing1.xml", "chart", "xl/charts/chart1.xml", chart);
    styled(
        note(file, "B4", "蜡"),
        "<dxfs><dxf/><dxf><font><i/></font></dxf></dxfs>",
    )
}

#[test]
fn all_that_names_cells_follows_them_in_xlsx() {
    let wanted = [
        "<c r='D4'><f>C4*2</f></c>",
        "<c r='D5'><f>C5*2</f></c>",
        ">S!$C$5</definedName>",
        "<autoFilter ref='A1:C5'><filterColumn colId='2'>",
        "<mergeCell ref='A7:C7'/>",
        "sqref='C4:C5 E1'",
        "dxfId='0'",
        "<dxfs count='1'><dxf><font><i/></font></dxf></dxfs>",
        "<formula>C4&gt;$C$2</formula>",
        "sqref='C5'><formula1>$A$2:$A$5</formula1>",
        "location='S!C4' ref='A5'",
        "<brk id='4'",
        "<from><col>4</col><row>4</row></from>",
        "<numRef><f>S!$C$4:$C$5</f></numRef>",
        "<comment ref='C5'",
        "<x:Row>4</x:Row><x:Column>2</x:Column>",
        "fullCalcOnLoad='1'",
    ];
    judge_xlsx(
        [&Xlsx::of(BASE), &Xlsx::of(SHIFTED), &rich_xlsx()],
        &wanted,
        &[],
    );
}

#[test]
fn two_peoples_notes_and_formats_all_arrive() {
    let plain = Xlsx::of(BASE);
    let format = |lists: &str, index: &str| {
        let lists = format!("{lists}<cellXfs><xf/><xf {index}='1'/></cellXfs>");
        styled(plain.clone().replace("r='B2'", "r='B2' s='1'"), &lists)
    };
    let bold = format(
        "<fonts><font/><font><b val='true'/></font></fonts><fills><fill><patternFill/></fill></fills>",
        "fontId",
    );
    let filled = format(
        "<fills><fill><patternFill/></fill><fill><patternFill patternType='solid'/></fill></fills>",
        "fillId",
    );
    let wanted = [
        "<font><b/></font>",
        "fontId='1' fillId='2'",
        "ref='A2' authorId='0'",
        "ref='A3' authorId='1'",
    ];
    let base = styled(plain.clone(), "<fills><fill><patternFill/></fill></fills>");
    judge_xlsx(
        [&base, &note(bold, "A2", "ana"), &note(filled, "A3", "ben")],
        &wanted,
        &[],
    );
}

#[test]
fn another_programs_spelling_is_no_edit() {
    let respelt = Xlsx::of(BASE)
        .replace(
            "<c r='A2' t='s'><v>2</v>",
            "<c r='A2' t='inlineStr'><is><t>twine</t></is>",
        )
        .replace("<v>30</v>", "<v>3.0E1</v>")
        .replace(
            "<row r='3'>",
            "<row r='3' hidden='false' ht='12.8' customHeight='0'>",
        )
        .with("<printOptions gridLines='false'/><headerFooter><oddHeader/></headerFooter>");
    let base = Version::first(&Xlsx::of(BASE).bytes());
    assert_eq!(
        base.then(&respelt.bytes(), 7).packed().text,
        base.packed().text
    );
}

#[test]
fn a_table_grows_by_both_peoples_rows_and_must_fit_its_cells() {
    let with = |rows: &str, range| table(Xlsx::of(&format!("{BASE}{rows}")), range, &["item", "n"]);
    let (base, longer) = (with("", "A1:B4"), with("; a|1; b|2", "A1:B6"));
    judge_xlsx(
        [&base, &longer, &with("; c|3", "A1:B5")],
        &["ref='A1:B7'", "<autoFilter ref='A1:B7'/>"],
        &[],
    );
    one_shows_whole([&Xlsx::of(BASE), &Xlsx::of(SHIFTED), &base]);
    let renamed = table(
        Xlsx::of(&BASE.replace("|n", "|count")),
        "A1:B4",
        &["item", "count"],
    );
    one_shows_whole([&base, &renamed, &with("||=SUM(T[n])", "A1:B4")]);
}

#[test]
fn an_unknown_part_with_addresses_lets_no_cell_move_under_it() {
    let pivot = |drawn| {
        Xlsx::of(drawn).link(
            SHEET,
            "pivotTable",
            "xl/pivot1.xml",
            "<p><location ref='D3:E9'/></p>",
        )
    };
    let (base, edited) = (Xlsx::of(BASE), Xlsx::of(&BASE.replace("30", "31")));
    judge_xlsx([&base, &edited, &pivot(BASE)], &["D3:E9", "<v>31</v>"], &[]);
    one_shows_whole([&base, &Xlsx::of(SHIFTED), &pivot(BASE)]);
}

#[test]
fn merged_cells_neither_overlap_nor_hide_a_value_unlisted() {
    let merged = |range| {
        Xlsx::of(BASE).with(&format!(
            "<mergeCells><mergeCell ref='{range}'/></mergeCells>"
        ))
    };
    let base = Xlsx::of(BASE);
    judge_xlsx(
        [&base, &merged("C1:D2"), &merged("D2:E2")],
        &["<mergeCells count='1'>"],
        &["cannot be merged"],
    );
    let typed = Xlsx::of(&BASE.replace("|n", "|n||x"));
    judge_xlsx(
        [&base, &merged("C1:D2"), &typed],
        &["C1:D2"],
        &["the value x is hidden"],
    );
}

/// The styles and the body of a workbook with one of each thing that names cells.
pub fn rich_ods(format: Format) -> Vec<u8> {
    let styles = "<style:style style:name='ce9' style:family='table-cell'><style:text-properties fo:color='#ff0000'/>\
        <style:map style:condition='is-true-formula([.B4]&gt;[.$B$2])' style:apply-style-name='Bad' \
        style:base-cell-address='S.B4'/></style:style>";
    let wax = "table:number-columns-repeated='1' office:value-type='float' office:value='2'/>";
    let rich = "table:style-name='ce9' table:content-validation-name='v' office:value-type='float' office:value='2'>\
        <office:annotation><text:p>蜡</text:p></office:annotation><draw:frame table:end-cell-address='S.C9'/>\
        </table:table-cell></table:table-row><table:table-row><table:table-cell table:number-columns-spanned='2'/>";
    let body = format!(
        "<table:content-validations><table:content-validation table:name='v' \
         table:condition='of:cell-content-is-in-list([.$A$2:.$A$4])' table:base-cell-address='S.B4'/>\
         </table:content-validations>{}<table:named-expressions><table:named-range table:name='Wax' \
         table:base-cell-address='$S.$A$1' table:cell-range-address='$S.$B$4'/></table:named-expressions>\
         <table:database-ranges><table:database-range table:name='__Anonymous_Sheet_DB__0' \
         table:target-range-address='S.A1:S.B4'><table:filter><table:filter-condition table:field-number='1'/>\
         </table:filter></table:database-range></table:database-ranges>",
        tables(BASE).replace(wax, rich)
    );
    format.around(styles, &body)
}

#[test]
fn all_that_names_cells_follows_them_in_ods() {
    let wanted = [
        "is-true-formula([.C5]&gt;[.$C$2])",
        "style:base-cell-address='S.C5'",
        "fo:color='#ff0000'",
        "is-in-list([.$A$2:.$A$5])",
        "table:cell-range-address='$S.$C$5'",
        "table:base-cell-address='$S.$A$1'",
        "table:target-range-address='S.A1:S.C5'",
        "table:field-number='2'",
        "table:end-cell-address='S.D10'",
        "table:number-columns-spanned='3'",
        "<text:p>蜡</text:p>",
    ];
    for format in [Format::Ods, Format::Fods] {
        judge(
            format,
            [format.write(BASE), format.write(SHIFTED), rich_ods(format)],
            &wanted,
            &[],
        );
    }
}

#[test]
fn a_million_formatted_rows_cost_nothing() {
    let format = Format::Fods;
    let styles = "<style:style style:name='ce1' style:family='table-cell'><style:text-properties fo:color='#ff0000'/></style:style>";
    let blank = |count: u32, style: &str| {
        format!(
            "<table:table-row table:number-rows-repeated='{count}'><table:table-cell {style}/>\
             <table:table-cell table:number-columns-repeated='16383'/></table:table-row>"
        )
    };
    let file = |typed: &[(u32, &str)]| {
        let (mut rows, mut done) = (String::new(), 0);
        for (row, text) in typed {
            rows += &blank(row - done, "table:style-name='ce1'");
            rows += &format!(
                "<table:table-row><table:table-cell table:style-name='ce1'><text:p>{text}</text:p></table:table-cell></table:table-row>"
            );
            done = row + 1;
        }
        rows += &(blank(1_000_000 - done, "table:style-name='ce1'") + &blank(48_576, ""));
        format.around(
            styles,
            &format!("<table:table table:name='S'>{rows}</table:table>"),
        )
    };
    let files = [file(&[]), file(&[(100, "near")]), file(&[(900_000, "far")])];
    for merged in merges(&files[0], &files[1], &files[2]) {
        assert!(merged.version.packed().text.len() < 3000 && merged.version.lowered().len() < 5000);
    }
    let wanted = [
        "repeated='100'",
        "near",
        "repeated='899899'",
        "far",
        "repeated='99999'",
    ];
    judge(format, files, &wanted, &[]);
}

#[test]
fn a_fixed_row_height_stays_although_it_is_the_usual_one() {
    let with = |drawn, format: &str| {
        let format = format!("<sheetFormatPr defaultRowHeight='28'{format}/><sheetData>");
        Xlsx::of(drawn).replace("<sheetData>", &format)
    };
    let fixed = |row| format!("<row r='{row}' ht='28' customHeight='1'>");
    let (edited, shorter) = (BASE.replace("30", "31"), "item|n; 杭|30; wax|2");
    let [base, a, b] = [BASE, &edited, BASE].map(|drawn| with(drawn, ""));
    let b = b.replace("<row r='2'>", &fixed(2));
    judge_xlsx([&base, &a, &b], &[&fixed(2), "<row r='3'>"], &[]);

    // One program fixes the height for the sheet, and another says the same for each row.
    let [base, a] = [BASE, shorter].map(|drawn| with(drawn, " customHeight='1'"));
    let fix = |file: Xlsx, row| file.replace(&format!("<row r='{row}'>"), &fixed(row));
    let b = (1..=4).fold(with(&edited, ""), fix);
    judge_xlsx([&base, &a, &b], &[&fixed(1), &fixed(3), "<v>31<"], &[]);
}

fn in_arial(file: Xlsx) -> Xlsx {
    let font = "<font><sz val='10'/><name val='Arial'/></font>";
    styled(
        file,
        &format!("<fonts>{font}</fonts><cellXfs><xf/></cellXfs>"),
    )
}

/// With `杭2` as LibreOffice saves it: a run for each script, each with the whole font.
fn in_runs(drawn: &str, size: u8) -> Xlsx {
    let run = |name: &str, text: &str| {
        format!("<r><rPr><sz val='{size}'/><rFont val='{name}'/></rPr><t>{text}</t></r>")
    };
    let runs = run("SimSun", "杭") + &run("Arial", "2");
    in_arial(Xlsx::of(drawn).replace("<t>杭2</t>", &runs))
}

#[test]
fn text_that_is_cut_into_scripts_is_the_same_text() {
    let [base, edited] = ["a|1; 杭2|30", "a|1; 杭2 oak|30"].map(|it| in_arial(Xlsx::of(it)));
    let wanted = [
        "<rFont val='SimSun'/></rPr><t>杭</t>",
        "<rFont val='Arial'/></rPr><t>2 oak</t>",
    ];
    judge_xlsx([&base, &in_runs("a|1; 杭2|30", 10), &edited], &wanted, &[]);
}

#[test]
fn a_row_stays_itself_when_its_words_are_formatted() {
    let drawn = ["item|n; 杭2|30; wax|2", "item|n; 杭2|30|oak; wax|2"];
    let [base, noted] = drawn.map(|it| in_arial(Xlsx::of(it)));
    let formatted = in_runs("item|n; 杭2|31; wax|2", 14);
    judge_xlsx(
        [&base, &formatted, &noted],
        &["<sz val='14'/>", "<v>31</v>", "oak"],
        &[],
    );
}
