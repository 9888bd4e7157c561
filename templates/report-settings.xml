<w:settings {{ namespaces | safe }}>
{# Only Word knows where its pages break, so it is asked to update the contents. #}
<w:updateFields w:val="true"/>
{# Without this, Word opens the report in compatibility mode. #}
<w:compat><w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"/></w:compat>
</w:settings>
