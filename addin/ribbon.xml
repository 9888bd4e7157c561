<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="pynma" label="pynma">
        <group id="pynmaProject" label="Project (needs Python)">
          <button id="pynmaBuild" label="Build" size="large" imageMso="CalculateNow" onAction="NmaOnBuild"
            supertip="Bring the project's workbooks and reports up to date. You can go on working. Press it again to stop."/>
          <button id="pynmaRefresh" label="Refresh curves" size="large" imageMso="RefreshAll" onAction="NmaOnRefresh"
            supertip="Give this model the curves of the project's last build."/>
        </group>
        <group id="pynmaModel" label="Economic model">
          <button id="pynmaImport" label="Import curves" size="large" imageMso="ImportExcel" onAction="NmaOnImport"
            supertip="Bring a pynma workbook's sheets and names into this model, or refresh those already here."/>
          <button id="pynmaRunPsa" label="Run PSA" size="large" imageMso="MacroPlay" onAction="NmaOnRunPsa"
            supertip="Step through the stored iterations and collect the output cells. Esc stops it."/>
          <button id="pynmaRunScenarios" label="Run scenarios" size="large" imageMso="MacroPlay" onAction="NmaOnRunScenarios"
            supertip="Run the economic model's scenarios, one-way analysis and tests again."/>
          <button id="pynmaOutputs" label="Choose outputs" imageMso="NameDefine" onAction="NmaOnChooseOutputs"
            supertip="Choose the cells that Run PSA collects."/>
          <button id="pynmaSelfTest" label="Self-test" imageMso="AcceptInvitation" onAction="NmaOnSelfTest"
            supertip="Check the NMA functions against known answers in this copy of Excel."/>
        </group>
        <group id="pynmaPython" label="Other (needs Python)">
          <menu id="pynmaTable" label="One table" size="large" imageMso="TableInsert">
            <button id="pynmaCheck" tag="check" label="Check table" imageMso="DataValidation" onAction="NmaOnPython"
              supertip="Validate and describe the selected table, which has one row a patient."/>
            <button id="pynmaFit" tag="fit" label="Fit" imageMso="CalculateNow" onAction="NmaOnPython"
              supertip="Fit the selected table with the options on the sheet 'pynma settings'."/>
            <button id="pynmaExport" tag="export" label="Export curves" imageMso="ExportExcel" onAction="NmaOnPython"
              supertip="Write the last fit's workbook of live curves."/>
            <button id="pynmaReport" tag="report" label="Open report" imageMso="FilePrintPreview" onAction="NmaOnPython"
              supertip="Write the last fit's report and open it in the browser."/>
          </menu>
          <button id="pynmaSend" tag="send" label="Copy to send" size="large" imageMso="FileSendAsAttachment" onAction="NmaOnPython"
            supertip="Copy this workbook, as last saved, with the NMA functions inside it, for someone who lacks the add-in."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
