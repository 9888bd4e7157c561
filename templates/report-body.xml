{# The body of the Word report. Its styles are in report-styles.xml. #}
{% set paragraph_styles = {"body": "BodyText", "bullet": "ListBullet", "warning": "Warning", "limitation": "Limitation", "equation": "Equation", "reference": "Bibliography"} %}
{% macro run(words, style="plain") -%}
<w:r>
  {% if style in ("sub", "sup") %}<w:rPr><w:vertAlign w:val="{{ "subscript" if style == "sub" else "superscript" }}"/></w:rPr>
  {% elif style != "plain" %}<w:rPr><w:rStyle w:val="{{ "InlineCode" if style == "code" else style }}"/></w:rPr>
  {% endif %}<w:t xml:space="preserve">{{ words }}</w:t></w:r>
{%- endmacro %}
{% macro paragraph(style, words) -%}
<w:p><w:pPr><w:pStyle w:val="{{ style }}"/></w:pPr>{{ run(words) }}</w:p>
{%- endmacro %}
{% macro caption(word, block) %}
<w:p>
  <w:pPr><w:pStyle w:val="Caption"/>{% if word == "Table" %}<w:keepNext/><w:spacing w:before="200" w:after="60"/>{% endif %}</w:pPr>
  {{ run(word ~ " ", "Strong") }}
  {# \c repeats the last number. #}
  <w:fldSimple w:instr=" SEQ {{ word }} {{ "\\c" if block.part > 1 else "\\* ARABIC" }} ">{{ run(block.number, "Strong") }}</w:fldSimple>
  {{ run(" (continued)." if block.part > 1 else ". ", "Strong") }}{{ run(block.caption) if block.part == 1 }}
</w:p>
{% endmacro %}
{% macro table_row(block, cells, columns, keep, header=false, total=false) %}
<w:tr>
  <w:trPr><w:cantSplit/>{% if header %}<w:tblHeader/>{% endif %}</w:trPr>
  {% for cell in cells %}
  <w:tc>
    <w:tcPr><w:tcW w:w="{{ columns.widths[loop.index0] }}" w:type="dxa"/>{% if total %}<w:tcBorders><w:top w:val="single" w:sz="6" w:space="0" w:color="1A1A1A"/></w:tcBorders>{% endif %}{% if header %}<w:vAlign w:val="bottom"/>{% endif %}</w:tcPr>
    <w:p><w:pPr><w:pStyle w:val="{{ "TableHeading" if header or total else "TableText" }}"/>{% if keep %}<w:keepNext/>{% endif %}{% if loop.index > block.names %}<w:jc w:val="right"/>{% endif %}</w:pPr>
      <w:r>{% if columns.size < 8.5 %}<w:rPr><w:sz w:val="{{ (2 * columns.size) | int }}"/></w:rPr>{% endif %}<w:t xml:space="preserve">{{ cell }}</w:t></w:r>
    </w:p>
  </w:tc>
  {% endfor %}
</w:tr>
{% endmacro %}
<w:document {{ namespaces | safe }}>
<w:body>
{{ paragraph("Title", document.title) }}
{{ paragraph("Subtitle", document.subtitle) }}
{{ paragraph("Subtitle", "Analysis " ~ document.identifier) if document.identifier }}
{% for block in blocks %}
{% if kind(block) == "Heading" %}
<w:p>
  <w:pPr>
    <w:pStyle w:val="Heading{{ block.level }}"/>
    {% if not loop.first and kind(loop.previtem) == "Contents" %}<w:pageBreakBefore/>{% endif %}
  </w:pPr>
  <w:bookmarkStart w:id="{{ loop.index }}" w:name="{{ block.anchor }}"/>{{ run(block.text) }}<w:bookmarkEnd w:id="{{ loop.index }}"/>
</w:p>
{% elif kind(block) == "Contents" %}
{{ paragraph("TOCHeading", "Contents") }}
{# Not within a TOC field, where LibreOffice would leave the estimated pages as they are. #}
{% for heading in document.headings %}
<w:p>
  <w:pPr><w:pStyle w:val="TOC{{ heading.level }}"/></w:pPr>
  <w:hyperlink w:anchor="{{ heading.anchor }}">{{ run(heading.label) }}<w:r><w:tab/></w:r>
  </w:hyperlink>
  <w:fldSimple w:instr=" PAGEREF {{ heading.anchor }} \h ">{{ run(pages[heading.anchor]) }}</w:fldSimple>
</w:p>
{% endfor %}
{% elif kind(block) == "Paragraph" %}
<w:p>
  <w:pPr><w:pStyle w:val="{{ paragraph_styles[block.role] }}"/>{% if leads_in[loop.index0] or (loop.nextitem is defined and (kind(loop.nextitem) == "Code" or loop.nextitem.role | default("") == "equation")) %}<w:keepNext/>{% endif %}</w:pPr>
  {{ run("Warning. ", "Strong") if block.role == "warning" }}
  {% for style, words in block.spans %}{{ run(words, style) }}{% endfor %}
</w:p>
{% elif kind(block) == "Code" %}
{% for line in block.text.splitlines() %}{{ paragraph("Code", line) }}{% endfor %}
{% elif kind(block) == "Picture" %}
{% set size = 'cx="%d" cy="%d"' | format(block.width * 914400, block.height * 914400) | safe %}
<w:p>
  <w:pPr><w:pStyle w:val="Figure"/></w:pPr>
  <w:r><w:drawing><wp:inline distT="0" distB="0" distL="0" distR="0">
    <wp:extent {{ size }}/>
    <wp:docPr id="{{ loop.index }}" name="Figure {{ block.number }}.{{ block.part }}" descr="{{ block.alt }}"/>
    <wp:cNvGraphicFramePr><a:graphicFrameLocks noChangeAspect="1"/></wp:cNvGraphicFramePr>
    <a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/picture"><pic:pic>
      <pic:nvPicPr><pic:cNvPr id="0" name="{{ block.name }}.png"/><pic:cNvPicPr/></pic:nvPicPr>
      <pic:blipFill><a:blip r:embed="{{ embed(block.png) }}"/><a:stretch><a:fillRect/></a:stretch></pic:blipFill>
      <pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext {{ size }}/></a:xfrm><a:prstGeom prst="rect"/></pic:spPr>
    </pic:pic></a:graphicData></a:graphic>
  </wp:inline></w:drawing></w:r>
</w:p>
{{ caption("Figure", block) }}
{% elif kind(block) == "TextTable" %}
{% set columns = layout.columns_of(block) %}
{{ caption("Table", block) }}
<w:tbl>
  <w:tblPr>
    <w:tblStyle w:val="ReportTable"/><w:tblW w:w="{{ columns.widths | sum }}" w:type="dxa"/><w:tblLayout w:type="fixed"/>
    <w:tblLook w:val="0620" w:firstRow="1" w:lastRow="0" w:firstColumn="0" w:lastColumn="0" w:noHBand="1" w:noVBand="1"/>
  </w:tblPr>
  <w:tblGrid>{% for size in columns.widths %}<w:gridCol w:w="{{ size }}"/>{% endfor %}</w:tblGrid>
  {{ table_row(block, block.header, columns, true, header=true) }}
  {% for row in block.rows %}
  {# A short table stays on one page, and any table keeps its last row with its note. #}
  {% set keep = block.note if loop.last else loop.length <= layout.SHORT_TABLE or loop.first %}
  {{ table_row(block, row, columns, keep, total=loop.revindex == block.totals) }}
  {% endfor %}
</w:tbl>
{% if block.note %}{{ paragraph("TableNote", block.note) }}
{% elif kind(loop.nextitem) == "Paragraph" %}{{ paragraph("TableText", "") }}
{% endif %}
{% endif %}
{% endfor %}
<w:sectPr>
  <w:footerReference w:type="default" r:id="{{ footer }}"/>
  <w:pgSz w:w="11906" w:h="16838"/>
  <w:pgMar w:top="1134" w:right="1417" w:bottom="1134" w:left="1417" w:header="567" w:footer="567" w:gutter="0"/>
</w:sectPr>
</w:body>
</w:document>
