<mdui:DisplayName xml:lang="{language}">{host}</mdui:DisplayName>
<mdui:Description xml:lang="{language}">{host} offers journals, data sets and shared workspaces to the staff and students of the member institutions.</mdui:Description>
<mdui:InformationURL xml:lang="{language}">https://{host}/{language}/about</mdui:InformationURL>
<mdui:PrivacyStatementURL xml:lang="{language}">https://{host}/{language}/privacy</mdui:PrivacyStatementURL>
