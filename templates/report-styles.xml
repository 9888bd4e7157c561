{# The styles of the Word report. Sizes are in half points, and spaces in twentieths of a point. #}
{% set accent = '<w:color w:val="17405F"/>' | safe %}
{% set muted = '<w:color w:val="555555"/>' | safe %}
{% set page_tab = '<w:tabs><w:tab w:val="right" w:leader="dot" w:pos="9072"/></w:tabs>' | safe %}
{% macro font(name) %}<w:rFonts w:ascii="{{ name }}" w:hAnsi="{{ name }}" w:cs="{{ name }}"/>{% endmacro %}
{% macro size(halves) %}<w:sz w:val="{{ halves }}"/><w:szCs w:val="{{ halves }}"/>{% endmacro %}
{% macro space(before, after) %}<w:spacing w:before="{{ before }}" w:after="{{ after }}"/>{% endmacro %}
{% macro style(id, name, custom=false, next=none) %}
<w:style w:type="paragraph"{% if custom %} w:customStyle="1"{% endif %} w:styleId="{{ id }}">
  <w:name w:val="{{ name }}"/><w:basedOn w:val="Normal"/>{% if next %}<w:next w:val="{{ next }}"/>{% endif %}<w:qFormat/>
  {{ caller() }}
</w:style>
{% endmacro %}
<w:styles {{ namespaces | safe }}>
<w:docDefaults>
  <w:rPrDefault><w:rPr>{{ font("Calibri") }}{{ size(21) }}<w:lang w:val="en-GB"/></w:rPr></w:rPrDefault>
  <w:pPrDefault><w:pPr><w:spacing w:after="0" w:line="240" w:lineRule="auto"/></w:pPr></w:pPrDefault>
</w:docDefaults>
<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/><w:pPr><w:widowControl/></w:pPr></w:style>
<w:style w:type="character" w:default="1" w:styleId="DefaultParagraphFont"><w:name w:val="Default Paragraph Font"/></w:style>
<w:style w:type="table" w:default="1" w:styleId="TableNormal"><w:name w:val="Normal Table"/></w:style>
<w:style w:type="character" w:styleId="Strong"><w:name w:val="Strong"/><w:qFormat/><w:rPr><w:b/></w:rPr></w:style>
<w:style w:type="character" w:customStyle="1" w:styleId="InlineCode"><w:name w:val="Inline Code"/><w:rPr>{{ font("Courier New") }}<w:noProof/>{{ size(17) }}</w:rPr></w:style>
{% call style("BodyText", "Body Text") %}<w:pPr>{{ space(0, 120) }}</w:pPr>{% endcall %}
{% call style("Title", "Title", next="Subtitle") %}<w:rPr><w:b/>{{ accent }}{{ size(40) }}</w:rPr>{% endcall %}
{% call style("Subtitle", "Subtitle", next="BodyText") %}<w:rPr>{{ muted }}{{ size(23) }}</w:rPr>{% endcall %}
{% for level, halves, before in [(0, 29, 300), (1, 24, 220)] %}
{% call style("Heading%d" % (level + 1), "heading %d" % (level + 1), next="BodyText") %}
<w:pPr><w:keepNext/><w:keepLines/><w:numPr><w:ilvl w:val="{{ level }}"/><w:numId w:val="2"/></w:numPr>{{ space(before, 80) }}<w:outlineLvl w:val="{{ level }}"/></w:pPr>
<w:rPr><w:b/>{{ accent }}{{ size(halves) }}</w:rPr>
{% endcall %}
{% endfor %}
{% call style("TOCHeading", "TOC Heading") %}<w:pPr><w:keepNext/><w:pageBreakBefore/>{{ space(0, 80) }}</w:pPr><w:rPr><w:b/>{{ accent }}{{ size(29) }}</w:rPr>{% endcall %}
{% call style("TOC1", "toc 1") %}<w:pPr>{{ page_tab }}{{ space(80, 0) }}</w:pPr><w:rPr><w:b/></w:rPr>{% endcall %}
{% call style("TOC2", "toc 2") %}<w:pPr>{{ page_tab }}<w:ind w:left="280"/></w:pPr>{% endcall %}
{% call style("ListBullet", "List Bullet") %}<w:pPr><w:numPr><w:numId w:val="1"/></w:numPr>{{ space(0, 70) }}</w:pPr>{% endcall %}
{% call style("Caption", "caption", next="BodyText") %}<w:pPr><w:keepLines/>{{ space(60, 200) }}</w:pPr><w:rPr>{{ size(18) }}</w:rPr>{% endcall %}
{% call style("Bibliography", "Bibliography") %}<w:pPr>{{ space(0, 70) }}<w:ind w:left="340" w:hanging="340"/></w:pPr><w:rPr>{{ size(19) }}</w:rPr>{% endcall %}
{% call style("Footer", "footer") %}<w:pPr><w:jc w:val="right"/></w:pPr><w:rPr>{{ muted }}{{ size(17) }}</w:rPr>{% endcall %}
{% call style("Figure", "Figure", true) %}<w:pPr><w:keepNext/>{{ space(120, 0) }}<w:jc w:val="center"/></w:pPr>{% endcall %}
{% call style("Equation", "Equation", true) %}<w:pPr>{{ space(0, 120) }}<w:jc w:val="center"/></w:pPr><w:rPr>{{ font("Times New Roman") }}<w:noProof/>{{ size(23) }}</w:rPr>{% endcall %}
{% call style("Code", "Code", true) %}<w:pPr><w:shd w:val="clear" w:color="auto" w:fill="F4F5F7"/></w:pPr><w:rPr>{{ font("Courier New") }}<w:noProof/>{{ size(16) }}</w:rPr>{% endcall %}
{% call style("Warning", "Warning", true) %}
<w:pPr>
  <w:keepLines/><w:pBdr><w:left w:val="single" w:sz="18" w:space="5" w:color="B45309"/></w:pBdr>
  <w:shd w:val="clear" w:color="auto" w:fill="FDF4E7"/>{{ space(0, 80) }}<w:ind w:left="140"/>
</w:pPr>
<w:rPr>{{ size(19) }}</w:rPr>
{% endcall %}
{% call style("Limitation", "Limitation", true) %}
<w:pPr><w:keepLines/><w:pBdr><w:left w:val="single" w:sz="18" w:space="5" w:color="17405F"/></w:pBdr>{{ space(0, 80) }}<w:ind w:left="140"/></w:pPr>
<w:rPr>{{ size(19) }}</w:rPr>
{% endcall %}
{% call style("TableText", "Table Text", true) %}<w:rPr>{{ size(17) }}</w:rPr>{% endcall %}
{% call style("TableHeading", "Table Heading", true) %}<w:rPr><w:b/>{{ size(17) }}</w:rPr>{% endcall %}
{% call style("TableNote", "Table Note", true) %}<w:pPr><w:keepLines/>{{ space(50, 160) }}</w:pPr><w:rPr>{{ muted }}{{ size(16) }}</w:rPr>{% endcall %}
<w:style w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="Report Table"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="6" w:space="0" w:color="1A1A1A"/>
      <w:bottom w:val="single" w:sz="6" w:space="0" w:color="1A1A1A"/>
      <w:insideH w:val="single" w:sz="4" w:space="0" w:color="D5D9DE"/>
    </w:tblBorders>
    <w:tblCellMar><w:top w:w="20" w:type="dxa"/><w:left w:w="70" w:type="dxa"/><w:bottom w:w="20" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6" w:space="0" w:color="1A1A1A"/></w:tcBorders><w:shd w:val="clear" w:color="auto" w:fill="EEF2F6"/></w:tcPr>
  </w:tblStylePr>
</w:style>
</w:styles>
